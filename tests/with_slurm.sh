#!/usr/bin/env bash
# Runs a command beside a private Slurm of two nodes on loopback, whose files go in <dir>. It needs root, and Debian's
# slurmctld, slurmd and slurm-client. It has no authentication, so use it only on a machine that is yours alone.
# Jobs of the partition "urgent" pre-empt the others.
# Usage: tests/with_slurm.sh <dir> <command...>
set -euo pipefail

mkdir -p "$1/state"
dir=$(cd "$1" && pwd) cores=$(env -u OMP_NUM_THREADS nproc) host=$(hostname -s) daemons=()
export SLURM_CONF=$dir/slurm.conf PATH=$PATH:/usr/sbin
[[ $(getent ahostsv4 "$host") == 127.* ]] || { echo "$host must name a loopback address, for Slurm to bind to." >&2 && exit 77; }
read -r -a ports < <(python3 -c '
import socket
held = [socket.create_server(("127.0.0.1", 0)) for _ in range(3)]
print(*(server.getsockname()[1] for server in held))')
cat >"$SLURM_CONF" <<CONF
ClusterName=loopback
SlurmctldHost=$host
SlurmctldPort=${ports[0]}
AuthType=auth/none
CredType=cred/none
AuthInfo=cred_expire=5
SlurmUser=root
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0,sched_interval=1
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
ReturnToService=2
MailProg=/bin/true
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/%n
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/%n.pid
NodeName=one NodeHostname=$host Port=${ports[1]} CPUs=$((cores < 2 ? 2 : cores)) RealMemory=8000
NodeName=two NodeHostname=$host Port=${ports[2]} CPUs=$((cores < 2 ? 2 : cores)) RealMemory=8000
PartitionName=usual Nodes=one Default=YES PriorityTier=1
PartitionName=urgent Nodes=one PriorityTier=2
PartitionName=both Nodes=one,two PriorityTier=1
CONF

stop() {
  timeout 5 scancel --user root || true
  for _ in {1..50}; do
    [[ -n $(timeout 5 squeue --noheader) ]] || break
    sleep 0.2
  done
  kill "${daemons[@]}" || true
  wait
}

slurmctld -D -c &>"$dir/slurmctld.log" &
daemons+=($!)
trap stop EXIT
for node in one two; do
  mkdir -p "$dir/$node"
  slurmd -D -N $node &>"$dir/$node.log" &
  daemons+=($!)
done
until [[ $(sinfo --noheader --partition both --format '%T %D' 2>/dev/null) == "idle 2" ]]; do
  ((SECONDS < 60)) || { echo "Slurm did not start. See the logs in $dir." >&2 && exit 1; }
  sleep 0.2
done
"${@:2}"
