#!/usr/bin/env python3
"""Runs a step unless it has already finished with the same inputs, and shows its progress.

Usage: once.py <command...> <output-dir>

The inputs are the command's words, and the content of each file or folder that one of them names.
To force a step, delete its output folder.
"""

import logging
import sys
from pathlib import Path

from cribless.errors import InputError
from cribless.jobs import stamp, tool
from cribless.jobs.watch import watch


def main() -> None:
    command = sys.argv[1:]
    if command[:1] in (["--help"], ["-h"]):
        print(__doc__)
        return
    if len(command) < 2:
        raise InputError("give a command that ends in its output folder. See --help.")
    folder, inputs = Path(command[-1]), stamp.digest(command)
    if stamp.is_finished(folder, inputs):
        logging.getLogger("cribless").info("%s is up to date", folder)
        return
    stamp.mark_unfinished(folder)
    title = f"{Path(command[0]).stem.replace('_', ' ')} ({folder.parent.name}/{folder.name})"
    if code := watch(command, folder, title):
        sys.exit(code if code > 0 else 128 - code)
    stamp.mark_finished(folder, inputs)


if __name__ == "__main__":
    tool.run(main)
