#!/usr/bin/env python3
"""Runs jobs on this machine, as Kaldi's run.pl does.

Usage: run.py [options] [JOB=1:N] <log> <command...>

JOB is replaced by each job's number, in the log's name and in the command.
  --max-jobs-run N    jobs at once; by default, the cores divided by --num-threads
  --num-threads N     cores that one job uses
  --gpu, --mem and --config take a value, and mean nothing on one machine.
"""

import sys

from cribless.errors import InputError
from cribless.jobs import runner, tool


def main() -> None:
    if sys.argv[1:2] in (["--help"], ["-h"]):
        print(__doc__)
        return
    jobs, at_once = runner.parse(sys.argv[1:])
    codes = runner.run_jobs(jobs, at_once)
    if failed := [job for job, code in zip(jobs, codes, strict=True) if code]:
        reason = runner.last_words(failed[0])
        raise InputError(f"{len(failed)} of {len(jobs)} jobs failed; see {failed[0].log}\n{reason}".rstrip())


if __name__ == "__main__":
    tool.run(main)
