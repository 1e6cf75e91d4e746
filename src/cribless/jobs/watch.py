"""Running a step while showing its progress: a bar at a terminal, and plain lines in a log."""

import logging
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from tqdm import tqdm

from cribless import progress
from cribless.jobs.family import stop_descendants

log = logging.getLogger(__name__)

_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
_QUIET_SECONDS = 1.0  # A shorter step shows no bar.
_LINE_SECONDS = 30.0
_TELLING = 0.03  # Before so much is done, the time so far is mostly that of starting.
_IN_PARTS = "in_parts"  # A step leaves this file when its parts show bars of their own.


def watch(command: Sequence[str], folder: Path, title: str) -> int:
    """The command's exit status. It is stopped if this process is interrupted, or its parent dies."""
    is_outermost, scratch = progress.VARIABLE not in os.environ, folder.absolute() / ".progress"
    environment = dict(os.environ)
    if is_outermost:
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir()
        environment[progress.VARIABLE] = str(scratch)
    at_terminal, parent = sys.stderr.isatty(), os.getppid()
    began = last_line = time.monotonic()
    bar = tqdm(
        desc=title,
        total=1.0,
        bar_format=_BAR,
        smoothing=0,
        miniters=0,
        leave=False,
        dynamic_ncols=True,
        delay=_QUIET_SECONDS,
        disable=not (is_outermost and at_terminal),
    )
    try:
        step = subprocess.Popen(command, env=environment, close_fds=False)  # The run's lock passes on.
        while os.getppid() == parent:
            with suppress(subprocess.TimeoutExpired):
                return step.wait(0.25)
            if (scratch / _IN_PARTS).exists():
                bar.close()
            done, now = progress.fraction_done(scratch), time.monotonic()
            bar.update(max(0.0, done - bar.n))
            if is_outermost and not at_terminal and _TELLING < done < 1 and now > last_line + _LINE_SECONDS:
                last_line, left = now, tqdm.format_interval((now - began) * (1 - done) / done)
                log.info("%s: %.0f%% done, about %s left", title, 100 * done, left)
        return 1
    finally:
        bar.close()
        stop_descendants(os.getpid())
        shutil.rmtree(scratch, ignore_errors=True)
