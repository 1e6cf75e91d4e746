#!/usr/bin/env python3
"""Runs jobs as a Slurm array, and waits for them.

Usage: slurm.py [options] [JOB=1:N] <log> <command...>

JOB is replaced by each job's number, in the log's name and in the command.
  --config FILE       by default conf/slurm.conf, here or else beside this script's folder
  --max-jobs-run N    jobs at once
  --max-retries N     of a job that was pre-empted, or whose machine failed; by default 10
  --gpu N, --mem 4G, --num-threads N, --time 4:00:00, and any others that the file describes
"""

import sys
from pathlib import Path

from cribless.errors import InputError
from cribless.jobs import runner, tool
from cribless.jobs.slurm import Array, submit_command

CONFIG = Path("conf/slurm.conf")


def main() -> None:
    if sys.argv[1:2] in (["--help"], ["-h"]):
        print(__doc__)
        return
    jobs, options = runner.parse(sys.argv[1:])
    config = Path(options.pop("--config", CONFIG if CONFIG.exists() else Path(__file__).parents[1] / CONFIG))
    at_once, retries = options.pop("--max-jobs-run", None), options.pop("--max-retries", "10")
    if not retries.isdecimal():
        raise InputError(f"--max-retries takes a whole number, not '{retries}'.")
    runner.report_failures(jobs, Array(jobs, submit_command(config, options), at_once).run(int(retries)))


if __name__ == "__main__":
    tool.run(main)
