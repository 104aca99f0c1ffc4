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
refuse() {
	echo "$0: $*" >&2
	exit 2
}
apefit=$(command -v "${APEFIT:-apefit}") || refuse "cannot find ${APEFIT:-apefit}; set APEFIT"

# A mistake in the call is better found now than by every task. First come those that apefit cannot know for mistakes.
previous=
for argument; do
	[[ $argument != -- ]] || break
	if [[ $argument =~ ^--?(o|output|shard|dry-run|h|help)(=|$) ]]; then
		refuse "leave out $argument; each task fits its own shard into $dir"
	elif [[ $previous=$argument =~ (^|=)--?files-from=-$ ]]; then
		refuse "a task has no standard input; save the list, and give --files-from its name"
	fi
	previous=$argument
done
"$apefit" batch --dry-run --shard "0/$shards" -o "$dir" "$@" >/dev/null

mkdir -p "$dir/_batch/slurm"
printed=${dir//%/%%}/_batch/slurm
# A file's time, unlike this machine's clock, compares with those of the records.
submitted=$(mktemp "$dir/_batch/slurm/.submitted.XXXXXX")
trap 'rm -f -- "$submitted"' EXIT

array=$(sbatch --parsable --array="0-$((shards - 1))" --cpus-per-task="${APEFIT_CPUS:-4}" \
	--output="$printed/shard-%a.txt" "$here/shard.sbatch" "$apefit" "$shards" "$dir" "$@")
array=${array%%;*}

# Otherwise the merge would take the last submission's record for a task that is cancelled before it starts.
# A quick task may already have written its new one.
for record in "$dir"/_batch/shard-*.json; do
	[[ ! $record -ot $submitted ]] || rm -f -- "$record"
done

# Not afterok: a shard with one broken log exits 1, and the summary is wanted all the same.
merge=$(sbatch --parsable --dependency="afterany:$array" --output="$printed/merge.txt" "$here/merge.sbatch" "$apefit" "$dir") || {
	echo "$0: the shards are submitted as job $array, but their merge is not; when they end, run: apefit merge $(printf %q "$dir")" >&2
	exit 1
}
echo "$array ${merge%%;*}"
