"""Ending the processes that a run has started."""

import os
import time
from contextlib import suppress

import psutil

_GRACE = 5.0  # Seconds.


def stop_descendants(parent: int) -> None:
    """Ask all below `parent` to end, so that they clean up, and kill those that do not. Spare this one."""
    family = [process for process in psutil.Process(parent).children(True) if process.pid != os.getpid()]
    for process in family:
        with suppress(psutil.Error):
            process.terminate()
    deadline = time.monotonic() + _GRACE
    for process in family:
        with suppress(psutil.Error):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.02)
            process.kill()
