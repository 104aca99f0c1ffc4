#!/usr/bin/env bash
# Runs submit.sh on a real one-node Slurm, and compares its summary with that of a single `apefit batch`.
# The daemons live in a network namespace of their own, with only loopback, and keep their files in a temporary folder.
# Needs root and Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
set -euo pipefail

if [[ ${1:-} != --isolated ]]; then
	[[ $# -eq 1 ]] || { echo "usage: $0 PATH_TO_APEFIT" >&2; exit 2; }
	exec unshare -n -u "$0" --isolated "$(realpath "$1")"
fi
export APEFIT=$2 APEFIT_CPUS=1
submit=$(realpath "$(dirname "$0")/submit.sh")
work=$(mktemp -d)
daemons=()

finish() {
	local status=$?
	((status == 0)) || tail -n 20 "$work"/*.log "$work"/*/_batch/slurm/*.txt >&2 || true
	((${#daemons[@]} == 0)) || kill "${daemons[@]}" || true
	wait
	rm -rf "$work"
}
trap finish EXIT

# await COMMAND... tries the command until it succeeds, for a minute at most and while every daemon lives.
await() {
	local deadline=$((SECONDS + 60)) daemon
	while ((SECONDS < deadline)); do
		"$@" && return
		for daemon in "${daemons[@]}"; do
			kill -0 "$daemon"
		done
		sleep 0.5
	done
	echo "timed out: $*" >&2
	return 1
}
node_is_idle() { [[ $(sinfo --noheader --format=%T 2>/dev/null) == idle ]]; }
queue_is_empty() { local jobs && jobs=$(squeue --noheader) && [[ -z $jobs ]]; }
ended_as() { [[ $(scontrol show job "$1") == *"JobState=$2 "* ]]; }

start_slurm() {
	ip link set lo up
	ip address add 127.0.0.2/8 dev lo # glibc resolves no address for Slurm while 127.0.0.1 is the only one
	hostname localhost
	chmod 755 "$work" # munge insists that its socket can be reached
	mkdir state spool
	export SLURM_CONF=$work/slurm.conf
	cat >"$SLURM_CONF" <<-CONF
		ClusterName=apefit
		SlurmctldHost=localhost(127.0.0.1)
		SlurmUser=root
		AuthInfo=socket=$work/munge.socket
		StateSaveLocation=$work/state
		SlurmdSpoolDir=$work/spool
		SlurmctldPidFile=$work/slurmctld.pid
		SlurmdPidFile=$work/slurmd.pid
		ProctrackType=proctrack/linuxproc
		TaskPlugin=task/none
		SlurmdParameters=config_overrides
		SelectType=select/cons_tres
		SelectTypeParameters=CR_CPU
		MpiDefault=none
		NodeName=localhost NodeAddr=127.0.0.1 CPUs=3 RealMemory=4096
		PartitionName=all Nodes=localhost Default=YES State=UP
	CONF
	mungekey --create --keyfile=munge.key
	munged --foreground --key-file="$work/munge.key" --socket="$work/munge.socket" \
		--pid-file="$work/munge.pid" --seed-file="$work/munge.seed" >munged.log 2>&1 &
	daemons+=($!)
	await test -S munge.socket
	slurmctld -D >slurmctld.log 2>&1 &
	daemons+=($!)
	slurmd -D >slurmd.log 2>&1 &
	daemons+=($!)
	await node_is_idle
}

# The archive holds the simulated spring's log, cut to many lengths, and a broken one.
make_archive() {
	"$APEFIT" example spring >/dev/null
	for vehicle in a b "c d"; do
		mkdir -p "logs/$vehicle"
		for flight in $(seq 10); do
			head -n $((2000 + 100 * flight)) spring.csv >"logs/$vehicle/$flight.csv"
		done
	done
	: >logs/a/empty.csv
}

cd "$work"
start_slurm
make_archive
"$APEFIT" batch spring.yaml logs -o alone >/dev/null 2>&1 || [[ $? -eq 1 ]]

read -r _ merge < <("$submit" 3 cluster spring.yaml logs)
await queue_is_empty
ended_as "$merge" COMPLETED
for file in summary.parquet summary.csv index.html; do
	cmp "alone/$file" "cluster/$file"
done
echo "ok: on $(sinfo --version), three shards and their merge give the summary of one run, byte for byte"

scontrol update PartitionName=all State=DOWN
read -r array merge < <("$submit" 3 cluster spring.yaml logs)
scancel "${array}_1"
scontrol update PartitionName=all State=UP
await queue_is_empty
ended_as "$merge" FAILED
grep -q 'missing.*1/3' cluster/_batch/slurm/merge.txt
echo "ok: the merge names a shard that was cancelled"
