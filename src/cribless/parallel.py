"""Worker processes, which use this machine's other cores.

A worker lasts from one task to the next, so it loads each library, encoder and graph once. It is started
afresh and not forked, which is safe beside threads and GPUs, and it never imports the caller's own script.
"""

import logging
import operator
import os
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from logging.handlers import QueueHandler
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import TypeVar

from cribless.environment import few_collections, imported, suit_to_networks
from cribless.errors import InputError

T = TypeVar("T")
R = TypeVar("R")

_PARTS_FOR_A_PROCESS = 8  # With several each, the processes end at about the same time.
_GRACE = 5.0  # Seconds.
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
# Ctrl-C reaches a worker too, but it is for its parent to end it.
_PROGRAM = """import signal, sys
signal.signal(signal.SIGINT, lambda *_: None)
sys.path[:] = sys.argv[3:]
from cribless.parallel import serve
serve(int(sys.argv[1]), sys.argv[2])
"""


def stop_family(parent: int, spares_parent: bool = False) -> None:
    """Ask `parent` and all below it to end, so that they clean up, and kill those that do not.

    The process that calls this is spared.
    """
    import psutil

    family = []
    with suppress(psutil.Error):
        head = psutil.Process(parent)
        family = [p for p in [head] * (not spares_parent) + head.children(True) if p.pid != os.getpid()]
    for process in family:
        with suppress(psutil.Error):
            process.terminate()
    deadline = time.monotonic() + _GRACE
    for process in family:
        with suppress(psutil.Error):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.02)
            process.kill()


def _end_with_parent(lifeline: int) -> None:
    os.read(lifeline, 1)  # Nothing is ever written, so this returns when the parent has gone.
    stop_family(os.getpid())
    os._exit(1)


def serve(descriptor: int, module: str) -> None:
    """A worker's whole life: it runs each task that it is sent, and returns its messages and its result."""
    threading.Thread(target=_end_with_parent, args=[os.dup(0)], daemon=True).start()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    suit_to_networks()
    imported(module)
    said, logger = queue.SimpleQueue[logging.LogRecord](), logging.getLogger("cribless")
    logger.addHandler(QueueHandler(said))
    logger.setLevel(logging.INFO)
    with Connection(descriptor) as parent, few_collections(), suppress(EOFError, ConnectionError):
        while True:
            environment, folder = parent.recv()
            os.environ.clear()
            os.environ.update(environment)
            os.chdir(folder)
            result = fault = None
            try:
                result = parent.recv()()
            except Exception as error:
                error.add_note("".join(traceback.format_tb(error.__traceback__)))
                fault = error
            parent.send(([said.get() for _ in range(said.qsize())], fault, result))
    os._exit(0)  # Unloading the libraries would take a second.


class _Worker:
    def __init__(self, module: str = __name__) -> None:
        self._connection, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM, str(theirs.fileno()), module, *filter(None, sys.path)],
                stdin=subprocess.PIPE,
                pass_fds=[theirs.fileno()],
                env=os.environ | _ONE_THREAD,
            )

    def ask(self, task: Callable[[], R], environment: dict[str, str]) -> Callable[[], R]:
        """Run the task. What this returns shows its messages, and gives its result or raises its error."""
        try:
            self._connection.send((environment | _ONE_THREAD, Path.cwd()))
            self._connection.send(task)
            records, fault, result = self._connection.recv()
        except (EOFError, OSError):
            raise InputError(
                "a job was killed, perhaps for lack of memory. Run it again with --nj 1."
            ) from None

        def outcome() -> R:
            for record in records:
                if (logger := logging.getLogger(record.name)).isEnabledFor(record.levelno):
                    logger.handle(record)
            if fault:
                raise fault
            return result

        return outcome

    def stop(self) -> None:
        """End it, and all that it has started, in the middle of a task."""
        if self._process.returncode is None:
            stop_family(self._process.pid)

    def close(self) -> None:
        self._connection.close()
        self._process.communicate()


_idle: list[_Worker] = []


def start_workers(number: int, module: str) -> None:
    """Start workers ahead of their tasks. Each imports `module` while this process goes on."""
    _idle.extend(_Worker(module) for _ in range(number))


def dismiss_workers() -> None:
    """End the workers that are waiting for a task, which frees their memory."""
    while _idle:
        _idle.pop().close()


def each(tasks: Sequence[Callable[[], R]], processes: int) -> list[R]:
    """Each task's result, from so many processes, of which this is one. All must be fit to pickle."""
    if processes == 1 or len(tasks) < 2:
        return [task() for task in tasks]
    waiting, results = deque(enumerate(tasks)), dict[int, R]()
    workers = [_idle.pop() if _idle else _Worker() for _ in range(min(processes, len(tasks)) - 1)]
    environment = dict(os.environ)

    def work(run: Callable[[Callable[[], R]], R], number: int, task: Callable[[], R]) -> None:
        try:
            while True:
                results[number] = run(task)
                try:
                    number, task = waiting.popleft()
                except IndexError:
                    return
        finally:
            waiting.clear()

    def through(worker: _Worker, task: Callable[[], R]) -> R:
        return worker.ask(task, environment)()

    own, *theirs = (waiting.popleft() for _ in range(1 + len(workers)))
    with ThreadPoolExecutor(len(workers)) as pool:
        try:
            others = [
                pool.submit(work, partial(through, w), *t) for w, t in zip(workers, theirs, strict=True)
            ]
            work(operator.call, *own)
            for other in others:
                other.result()
        except BaseException:
            for worker in workers:
                worker.stop()
            pool.shutdown()
            for worker in workers:
                worker.close()
            raise
    _idle.extend(workers)
    return [results[number] for number in range(len(tasks))]


def in_parts(work: Callable[[Sequence[T], float], R], items: Sequence[T], processes: int) -> list[R]:
    """Call `work` on runs of the items, in so many processes, and return its results in order.

    `work` also gets its run's share of the items, for a `Progress`.
    """
    if processes == 1 or len(items) < 2:
        return [work(items, 1.0)]
    size = -(-len(items) // (processes * _PARTS_FOR_A_PROCESS))
    parts = [items[first : first + size] for first in range(0, len(items), size)]
    return each([partial(work, part, len(part) / len(items)) for part in parts], processes)


@contextmanager
def beside(task: Callable[[], object], processes: int, is_large: bool = False) -> Iterator[None]:
    """Run a task beside the block, to use a core that would be idle. With one process, it runs first.

    Its messages and its error wait for the block's end, and if the block fails, the task is ended. A task
    that `is_large` has a worker of its own, which ends with it and so gives its memory back.
    """
    if processes == 1:
        task()
        yield
        return
    worker, environment, settling = (
        _idle.pop() if _idle and not is_large else _Worker(),
        dict(os.environ),
        threading.Lock(),
    )

    def work() -> Callable[[], object]:
        try:
            outcome = worker.ask(task, environment)
        except BaseException:
            worker.close()
            raise
        if is_large or not settling.acquire(blocking=False):
            worker.close()
        else:
            _idle.append(worker)
        return outcome

    with ThreadPoolExecutor(1) as pool:
        try:
            asked = pool.submit(work)
            yield
            outcome = asked.result()
        except BaseException:
            if settling.acquire(blocking=False):  # Otherwise the worker has gone on to other tasks.
                worker.stop()
            raise
    outcome()
