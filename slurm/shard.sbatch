#!/usr/bin/env bash
# One task of the array that submit.sh starts. Arguments: APEFIT SHARDS DIR SPEC PATH... [flags]
#SBATCH --job-name=apefit-shard
#SBATCH --ntasks=1
#SBATCH --mem-per-cpu=512M
#SBATCH --time=04:00:00
#SBATCH --requeue
set -euo pipefail
apefit=$1 shards=$2 dir=$3
shift 3
export GOMAXPROCS=${SLURM_CPUS_PER_TASK:-1}
exec "$apefit" batch --shard "$SLURM_ARRAY_TASK_ID/$shards" -o "$dir" "$@"
