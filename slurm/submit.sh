#!/usr/bin/env bash
# Submits an archive to Slurm as a job array, and a merge that waits for it. Prints the ids of the two jobs.
set -euo pipefail

if [[ $# -lt 4 || ! $1 =~ ^[1-9][0-9]*$ ]]; then
	cat >&2 <<-USAGE
		usage: $0 SHARDS DIR SPEC PATH... [flags of apefit batch]
		  APEFIT       the program, as the nodes see it (default: apefit on the PATH)
		  APEFIT_CPUS  cores for each shard (default: 4)
		  sbatch itself reads SBATCH_PARTITION, SBATCH_ACCOUNT, SBATCH_TIMELIMIT and the like.
	USAGE
	exit 2
fi
shards=$1 dir=$2
shift 2
here=$(dirname "$0")
apefit=$(command -v "${APEFIT:-apefit}") || { echo "$0: cannot find ${APEFIT:-apefit}; set APEFIT" >&2; exit 2; }

# A mistake in the spec is better found now than by every task.
"$apefit" explain "$1" >/dev/null

mkdir -p "$dir/_batch/slurm"
printed=${dir//%/%%}/_batch/slurm
# Otherwise the merge would take the last submission's record for a task that is cancelled before it starts.
rm -f "$dir"/_batch/shard-*.json

array=$(sbatch --parsable --array="0-$((shards - 1))" --cpus-per-task="${APEFIT_CPUS:-4}" \
	--output="$printed/shard-%a.txt" "$here/shard.sbatch" "$apefit" "$shards" "$dir" "$@")
array=${array%%;*}
# Not afterok: a shard with one broken log exits 1, and the summary is wanted all the same.
merge=$(sbatch --parsable --dependency="afterany:$array" --output="$printed/merge.txt" "$here/merge.sbatch" "$apefit" "$dir")
echo "$array ${merge%%;*}"
