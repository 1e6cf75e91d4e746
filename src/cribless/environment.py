"""The process that cribless runs in: its cores, its threads, its variables, and where its recipes lie."""

import atexit
import ctypes
import gc
import os
import pkgutil
import platform
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

# By these variables, `--allow-commands` and `--device` reach every step and job below the command.
ALLOW_COMMANDS, DEVICE = "CRIBLESS_ALLOW_COMMANDS", "CRIBLESS_DEVICE"
PRECISION = "CRIBLESS_PRECISION"
DEVICE_NAME, DEVICE_NAMES = r"cpu|mps|cuda(:(0|[1-9]\d?))?", "cpu, cuda, cuda:N or mps"
RECOGNISER = "models/w2v-bert-16"  # The main job's default phone recogniser, among the recipes.
# Else threads spin while they wait for each other, and beside any other busy program they wait for long.
_WAITING = {"OMP_WAIT_POLICY": "PASSIVE", "OPENBLAS_THREAD_TIMEOUT": "4"}
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # From glibc's malloc.h.
_YOUNG_OBJECTS = 200_000  # Language models are millions of small objects, with no cycles among them.


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def own_recipes() -> Path:
    """The folder with `conf`, `models` and `steps` in the installed package; or the clone that this is in."""
    package = Path(__file__).resolve().parent
    return package / "recipes" if (package / "recipes").is_dir() else package.parent.parent


def recipes() -> Path:
    """The recipes in use: those whose path.sh was sourced, which a user may have edited, or else our own."""
    return Path(os.environ.get("CRIBLESS_ROOT") or own_recipes())


@contextmanager
def variables(values: Mapping[str, str]) -> Iterator[None]:
    """Set environment variables while the block lasts. All are then as they were."""
    before = dict(os.environ)
    os.environ.update(values)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before.items() - os.environ.items())


def suit_to_networks() -> None:
    """Settle how threads wait and how memory is kept, for good. Call it before PyTorch is imported."""
    os.environ.update(_WAITING | {name: os.environ[name] for name in _WAITING if name in os.environ})
    # Else glibc returns each large tensor to the system, and networks spend their time on page faults.
    if platform.system() == "Linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 1 << 25)  # The most that it takes.
        mallopt(_M_TRIM_THRESHOLD, 1 << 29)


@contextmanager
def few_collections() -> Iterator[None]:
    """Let the garbage collector run seldom while the block lasts."""
    before = gc.get_threshold()
    gc.set_threshold(_YOUNG_OBJECTS)
    try:
        yield
    finally:
        gc.set_threshold(*before)


def imported(name: str) -> Any:
    """Import a `module` or `module:name` for good. The garbage collector never walks through what it made."""
    gc.disable()
    try:
        return pkgutil.resolve_name(name)
    finally:
        gc.freeze()
        gc.enable()


def leave() -> None:
    """End a process that has succeeded. Its exit handlers run, but it does not wait to unload libraries."""
    atexit._run_exitfuncs()
    with suppress(OSError):  # The usual exit then reports what could not be written.
        print(end="", flush=True)
        os._exit(0)


@contextmanager
def threads(number: int) -> Iterator[None]:
    """Give PyTorch so many threads and NumPy one, whether they are imported before the block or in it."""
    from threadpoolctl import threadpool_limits

    torch = sys.modules.get("torch")
    before = torch.get_num_threads() if torch else int(os.environ.get("OMP_NUM_THREADS") or cores())
    if torch:
        torch.set_num_threads(number)
    try:
        with (
            variables({"OMP_NUM_THREADS": str(number), "OPENBLAS_NUM_THREADS": "1"}),
            threadpool_limits(1, "blas"),
        ):
            yield
    finally:
        if torch := sys.modules.get("torch"):
            torch.set_num_threads(before)
