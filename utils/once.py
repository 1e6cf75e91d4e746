#!/usr/bin/env python3
"""Runs a step unless it has already finished with the same inputs, and shows its progress.

Usage: once.py <command...> <output-dir>

The inputs are the command's words, and the content of each file or folder that one of them names.
To force a step, delete its output folder.
"""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from cribless import progress
from cribless.errors import InputError
from cribless.jobs import stamp, tool
from cribless.parallel import stop_family


def run_step(command: list[str]) -> None:
    """It is stopped if this process is interrupted, or its parent dies."""
    parent, code = os.getppid(), 1
    try:
        step = subprocess.Popen(command, close_fds=False)  # The run's lock passes on.
        while os.getppid() == parent:
            with suppress(subprocess.TimeoutExpired):
                code = step.wait(0.25)
                break
    finally:
        stop_family(os.getpid())
    if code:
        sys.exit(code if code > 0 else 128 - code)


def main() -> None:
    command = sys.argv[1:]
    if command[:1] in (["--help"], ["-h"]):
        print(__doc__)
        return
    if len(command) < 2:
        raise InputError("give a command that ends in its output folder. See --help.")
    folder, name = Path(command[-1]), Path(command[0]).stem
    with progress.shown_by(progress.Display()):
        stamp.run_unless_finished(folder, stamp.digest(command), name, lambda: run_step(command))


if __name__ == "__main__":
    tool.run(main)
