"""How far a step has come.

A worker, wherever it runs, keeps its part of the step in a file of the folder that CRIBLESS_PROGRESS names.
Whatever started the step adds those up, and tells a listener.
"""

import logging
import os
import secrets
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

from cribless.environment import variables

T = TypeVar("T")

VARIABLE = "CRIBLESS_PROGRESS"
Listener = Callable[[str, float], object]  # It gets a step's title, and the share that is done; at last 1.

_EVERY = 0.5  # Seconds.
_IN_PARTS = "in_parts"  # A script leaves this file when its parts show bars of their own.
_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
_QUIET_SECONDS = 1.0  # A shorter step shows no bar.
_LINE_SECONDS = 30.0
_TELLING = 0.03  # Before so much is done, the time so far is mostly that of starting.
_listener = ContextVar[Listener | None]("listener", default=None)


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


@contextmanager
def shown_by(listener: Listener) -> Iterator[None]:
    """Tell this listener of the steps that run in the block."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def watched(folder: Path, title: str) -> Iterator[None]:
    """Report the progress of the step that fills `folder`, unless it is a part of one that is watched.

    The listener hears of its start and its end from this thread, and of the rest from another.
    """
    listener, scratch, has_ended = _listener.get(), folder.absolute() / ".progress", threading.Event()
    if not listener or VARIABLE in os.environ:
        yield
        return

    def watch() -> None:
        while not has_ended.wait(_EVERY / 2) and not (scratch / _IN_PARTS).exists():
            listener(title, min(fraction_done(scratch), 0.999))
        if not has_ended.is_set():
            listener(title, 1.0)

    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir(parents=True)
    listener(title, 0.0)
    (watcher := threading.Thread(target=watch, daemon=True)).start()
    try:
        with variables({VARIABLE: str(scratch)}):
            yield
    finally:
        has_ended.set()
        watcher.join()
        shutil.rmtree(scratch, ignore_errors=True)
    listener(title, 1.0)


class Display:
    """A listener that shows a bar at a terminal, and plain lines in a log."""

    def __init__(self) -> None:
        # A job in this process has its own messages sent to its log, so these are taken now.
        self._stream, self._handlers = sys.stderr, list(logging.getLogger("cribless").handlers)
        self._bar: Any = None
        self._began = self._last_line = 0.0

    def __call__(self, title: str, done: float) -> None:
        now = time.monotonic()
        self._began, self._last_line = self._began or now, self._last_line or now
        if done == 1:
            if self._bar is not None:
                self._bar.close()
            self._bar, self._began, self._last_line = None, 0.0, 0.0
        elif self._stream.isatty():
            if self._bar is None:
                from tqdm import tqdm

                look = {
                    "bar_format": _BAR,
                    "smoothing": 0,
                    "miniters": 0,
                    "leave": False,
                    "dynamic_ncols": True,
                }
                self._bar = tqdm(desc=title, total=1.0, file=self._stream, delay=_QUIET_SECONDS, **look)
            self._bar.update(max(0.0, done - self._bar.n))
        elif done > _TELLING and now > self._last_line + _LINE_SECONDS:
            self._last_line, (minutes, seconds) = now, divmod((now - self._began) * (1 - done) / done, 60)
            line = f"{title}: {done:.0%} done, about {minutes:02.0f}:{int(seconds):02} left"
            for handler in self._handlers:
                handler.handle(logging.makeLogRecord({"msg": line}))
