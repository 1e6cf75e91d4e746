"""Sharing a tool's work among this machine's cores, where it is too light to be worth a job runner."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import TypeVar

from cribless.errors import InputError

T = TypeVar("T")
R = TypeVar("R")
_PARTS_FOR_A_PROCESS = 8  # With several each, the processes end at about the same time.


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _start_worker() -> None:
    """A worker ends with no message on a signal. If its parent is killed it ends too, lest it hold a lock."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


@contextmanager
def _without_current_folder() -> Iterator[None]:
    """Where workers are not forked, each is a `python -c`, which would import from the current folder."""
    is_set = "PYTHONSAFEPATH" in os.environ
    os.environ["PYTHONSAFEPATH"] = os.environ.get("PYTHONSAFEPATH") or "1"
    try:
        yield
    finally:
        if not is_set:
            del os.environ["PYTHONSAFEPATH"]


def in_parts(work: Callable[[Sequence[T], float], R], items: Sequence[T], processes: int) -> list[R]:
    """Call `work` on runs of the items, in so many processes, and return its results in order.

    `work` also gets its run's share of the items, for a `Progress`. It must be fit to pickle.
    """
    if processes == 1 or len(items) < 2:
        return [work(items, 1.0)]
    size = -(-len(items) // (processes * _PARTS_FOR_A_PROCESS))
    parts = [items[first : first + size] for first in range(0, len(items), size)]
    with _without_current_folder():
        pool = ProcessPoolExecutor(min(processes, len(parts)), initializer=_start_worker)
        results = pool.map(work, parts, [len(part) / len(items) for part in parts])
    try:
        return list(results)
    except BrokenProcessPool:
        raise InputError(
            "a worker was killed, perhaps for lack of memory. Run it again with --nj 1."
        ) from None
    except BaseException:
        for worker in multiprocessing.active_children():  # Else the end would wait for their present parts.
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
