"""How far a step has come.

A worker, wherever it runs, keeps its part of the step in a file of the folder that CRIBLESS_PROGRESS names.
utils/once.py adds those up and shows the sum.
"""

import os
import secrets
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

VARIABLE = "CRIBLESS_PROGRESS"
_EVERY = 0.5  # Seconds.


class Progress:
    """Work of `total` units, which is `share` of the whole step."""

    def __init__(self, total: float, share: float = 1.0) -> None:
        folder = os.environ.get(VARIABLE)
        self._file = Path(folder, secrets.token_hex(6)) if folder else None
        self._total, self._share, self._written = total, share, 0.0
        self.done = 0.0

    def advance(self, units: float = 1.0) -> None:
        """Note that so many more units of the work are done."""
        self.done += units
        if self._file and (self.done >= self._total or time.monotonic() > self._written + _EVERY):
            self._written = time.monotonic()
            with suppress(OSError):  # The work matters more than its bar.
                self._file.write_text(f"{self._share * min(1.0, self.done / (self._total or 1)):.6f}")

    def over(self, items: Iterable[T]) -> Iterator[T]:
        """The items, each of which counts as a unit of the work when it is taken."""
        for item in items:
            self.advance()
            yield item


def fraction_done(folder: Path) -> float:
    """The share of a step that is done, from 0 to 1, summed over its workers' files in `folder`."""
    total = 0.0
    for file in folder.glob("*"):
        with suppress(OSError, ValueError):  # It is being written.
            total += float(file.read_text())
    return min(total, 1.0)
