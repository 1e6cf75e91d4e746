#!/usr/bin/env python3
"""Runs a command under torchrun: so many processes on this machine, or on each machine of a Slurm job."""

import argparse
import logging
import os
import socket
import sys

from cribless.errors import InputError
from cribless.jobs import tool


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--machines", type=tool.count, default=1)
    parser.add_argument("--processes", type=tool.count, default=1, help="on each")
    parser.add_argument("--leader", nargs=2, metavar=("HOST", "PORT"), help="is set for each machine's copy")
    parser.add_argument("command", nargs=argparse.REMAINDER)
    args = parser.parse_args()
    if args.machines > 1 and not args.leader:
        if int(os.environ.get("SLURM_JOB_NUM_NODES", 0)) < args.machines:
            raise InputError(
                f"--machines {args.machines} needs a Slurm job with so many. Give --cmd slurm.py."
            )
        cores = f"--cpus-per-task={os.environ.get('SLURM_CPUS_PER_TASK', 1)}"  # srun may not inherit it.
        srun = [
            "srun",
            "--quiet",
            f"--ntasks={args.machines}",
            "--ntasks-per-node=1",
            "--kill-on-bad-exit",
            cores,
        ]
        leader = ["--leader", socket.gethostname(), str(free_port())]
        os.execvp("srun", [*srun, "--export=ALL", sys.executable, sys.argv[0], *leader, *sys.argv[1:]])

    from torch.distributed import run
    from torch.distributed.elastic.multiprocessing.api import SignalException
    from torch.distributed.elastic.multiprocessing.errors import ChildFailedError

    host, port = args.leader or ("127.0.0.1", free_port())
    place = [f"--nnodes={args.machines}", f"--node-rank={os.environ['SLURM_NODEID'] if args.leader else 0}"]
    logging.disable(logging.ERROR)  # A process that fails has said why.
    try:
        run.main(
            [
                *place,
                f"--master-addr={host}",
                f"--master-port={port}",
                f"--nproc-per-node={args.processes}",
                "--no-python",
                *args.command,
            ]
        )
    except ChildFailedError as error:
        sys.exit(f"A process of training ended with status {error.get_first_failure()[1].exitcode}.")
    except SignalException as error:
        sys.exit(128 + error.sigval)


if __name__ == "__main__":
    tool.run(main)
