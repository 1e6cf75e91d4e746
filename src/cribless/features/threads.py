"""Giving whole operations to other threads, for a network that is too small to gain by splitting each one.

Waking a thread takes about as long as one of that network's matrix products. The results do not depend on
which thread computes what.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Generic, TypeVar

import torch

T = TypeVar("T")
_lent: list[int] = []  # PyTorch's number of threads, while `whole_operations` has them.


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads)


@contextmanager
def whole_operations() -> Iterator[None]:
    """While it lasts, PyTorch computes each operation in one thread, and its other threads serve `Task`."""
    _lent.append(torch.get_num_threads())
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(_lent.pop())


class Task(Generic[T]):
    """Work that a spare thread takes up, if one is free before the result is asked for.

    With `alone`, the caller computes nothing meanwhile, so PyTorch's own threads count as spare too.
    """

    def __init__(self, work: Callable[[], T], alone: bool = False) -> None:
        threads = _lent[0] if _lent else torch.get_num_threads() if alone else 1
        self._work, self._future = work, _pool(threads - 1).submit(work) if threads > 1 else None

    def result(self) -> T:
        """What the work returns. Call this once."""
        return self._work() if not self._future or self._future.cancel() else self._future.result()


def results(tasks: Sequence[Task[T]]) -> list[T]:
    """The tasks' results, in order. Spare threads take tasks from the start, and this one from the end."""
    return [task.result() for task in reversed(tasks)][::-1]


def side_by_side(works: Sequence[Callable[[], T]]) -> list[T]:
    """What each of `works` returns. This thread does the last, and offers the others to spare threads."""
    tasks = list(map(Task, works[:-1]))
    last = works[-1]()
    return [*results(tasks), last]
