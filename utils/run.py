#!/usr/bin/env python3
"""Runs jobs on this machine, as Kaldi's run.pl does.

Usage: run.py [options] [JOB=1:N] <log> <command...>

JOB is replaced by each job's number, in the log's name and in the command.
  --max-jobs-run N    jobs at once; by default, the cores divided by --num-threads
  --num-threads N     cores that one job uses
  --gpu, --mem, --time, --machines and --config take a value, and mean nothing on one machine.
"""

import sys

from cribless.environment import cores
from cribless.jobs import runner, tool

OPTIONS = ("--gpu", "--mem", "--time", "--machines", "--num-threads", "--max-jobs-run", "--config")


def main() -> None:
    if sys.argv[1:2] in (["--help"], ["-h"]):
        print(__doc__)
        return
    jobs, options = runner.parse(sys.argv[1:], OPTIONS)
    fitting = max(1, cores() // int(options.get("--num-threads", 1)))
    codes = runner.run_jobs(jobs, int(options.get("--max-jobs-run", fitting)))
    runner.report_failures(jobs, [job for job, code in zip(jobs, codes, strict=True) if code])


if __name__ == "__main__":
    tool.run(main)
