#!/usr/bin/env bash
# The merge that submit.sh starts after the array. It fails if a shard is missing. Arguments: APEFIT DIR
#SBATCH --job-name=apefit-merge
#SBATCH --ntasks=1
#SBATCH --mem=2G
#SBATCH --time=00:30:00
exec "$1" merge "$2"
