"""Sharing a tool's work among this machine's cores, where it is too light to be worth a job runner."""

import signal
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from cribless.errors import InputError

T, R = TypeVar("T"), TypeVar("R")
_PARTS_FOR_A_PROCESS = 8  # With several each, the processes end at about the same time.


def _die_quietly() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)


def in_parts(work: Callable[[Sequence[T], float], R], items: Sequence[T], processes: int) -> list[R]:
    """Call `work` on runs of the items, in so many processes, and return its results in order.

    `work` also gets its run's share of the items, for a `Progress`. It must be fit to pickle.
    """
    if processes == 1 or len(items) < 2:
        return [work(items, 1.0)]
    size = -(-len(items) // (processes * _PARTS_FOR_A_PROCESS))
    parts = [items[first : first + size] for first in range(0, len(items), size)]
    pool = ProcessPoolExecutor(min(processes, len(parts)), initializer=_die_quietly)
    try:
        return list(pool.map(work, parts, [len(part) / len(items) for part in parts]))
    except BrokenProcessPool:
        raise InputError(
            "a worker was killed, perhaps for lack of memory. Run it again with --nj 1."
        ) from None
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
