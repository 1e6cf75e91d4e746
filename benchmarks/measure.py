#!/usr/bin/env python3
"""Runs a command, and adds a row to a table: its minutes, those of the processor, and its largest process."""

import argparse
import resource
import subprocess
import sys
import time

from cribless.files import write_lines
from cribless.jobs import tool
from cribless.text.textfile import read_lines

HEADER = "job\tminutes\tcore-minutes\tlargest process, GB"


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("table")
    parser.add_argument("job", help="the row's name. If the table has it, nothing is run")
    parser.add_argument("command", nargs=argparse.REMAINDER)
    args = parser.parse_args()
    rows = read_lines(args.table) if args.table.exists() else [HEADER]
    if any(row.startswith(f"{args.job}\t") for row in rows):
        return
    began = time.perf_counter()
    if code := subprocess.call(args.command):
        sys.exit(code)
    minutes, used = (time.perf_counter() - began) / 60, resource.getrusage(resource.RUSAGE_CHILDREN)
    figures = minutes, (used.ru_utime + used.ru_stime) / 60, used.ru_maxrss * 1024 / 1e9
    write_lines(args.table, [*rows, "\t".join([args.job, *(f"{figure:.2f}" for figure in figures)])])


if __name__ == "__main__":
    tool.run(main)
