"""What every command-line tool shares: log lines, and errors without a traceback."""

import argparse
import gc
import logging
import math
import os
import re
import signal
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn, TypeVar

from cribless.environment import ALLOW_COMMANDS, DEVICE_NAME, DEVICE_NAMES, few_collections, suit_to_networks
from cribless.errors import OUT_OF_MEMORY, InputError, is_out_of_memory, missing_module

T = TypeVar("T")
PLAIN = {"is_plain": True}


class Parser(argparse.ArgumentParser):
    """Options as Kaldi has them: spelt in full, and exit status 1 for a wrong one."""

    def __init__(self, description: str | None) -> None:
        super().__init__(
            description=description, allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter
        )
        self.add_argument(
            "--allow-commands", type=allow_commands, help="if true, the commands in a wav.scp are run"
        )

    def error(self, message: str) -> NoReturn:
        """Report a wrong command line as any other bad input is reported."""
        raise InputError(f"{message}. See --help.")

    def add_paths(self, *names: str) -> None:
        """Add positional arguments that are paths."""
        for name in names:
            self.add_argument(name, type=Path)


def count(value: str) -> int:
    """Parse a whole number of at least 1."""
    if not value.isdecimal() or int(value) < 1:
        raise argparse.ArgumentTypeError(f"'{value}' is not a whole number of at least 1")
    return int(value)


def whole(value: str) -> int:
    """Parse a whole number of at least 0."""
    return 0 if value == "0" else count(value)


def positive(value: str) -> float:
    """Parse a finite number above 0."""
    if not 0 < float(value) < math.inf:
        raise argparse.ArgumentTypeError(f"'{value}' is not a positive number")
    return float(value)


def weight(value: str) -> float:
    """Parse a finite number of at least 0."""
    return float(value) and positive(value)


def fraction(value: str) -> float:
    """Parse a number from 0 up to, but not including, 1."""
    if not 0 <= float(value) < 1:
        raise argparse.ArgumentTypeError(f"'{value}' is not at least 0 and below 1")
    return float(value)


def boolean(value: str) -> bool:
    """Parse `true` or `false`."""
    if value not in ("true", "false"):
        raise argparse.ArgumentTypeError(f"'{value}' is neither true nor false")
    return value == "true"


def device(value: str) -> str:
    """Parse the name of a device."""
    if not re.fullmatch(DEVICE_NAME, value):
        raise argparse.ArgumentTypeError(f"'{value}' is not {DEVICE_NAMES}")
    return value


def allow_commands(value: str) -> bool:
    """Parse `--allow-commands`, and tell whatever opens audio, in this process or in those that it starts."""
    is_allowed = boolean(value)
    os.environ[ALLOW_COMMANDS] = value
    return is_allowed


def optional_path(value: str) -> Path | None:
    """Parse a path. Shell scripts pass an empty string for an option that is not set, which gives None."""
    return Path(value) if value else None


def share(items: Sequence[T], job: int, jobs: int) -> Sequence[T]:
    """The items of job number `job`, counted from 1. Dealing them out in turn evens the load."""
    return items[job - 1 :: jobs]


def _end(number: int, _: object) -> NoReturn:
    """Let clean-up code run, undisturbed by the same signal from another ancestor."""
    signal.signal(number, lambda *_: None)
    sys.exit(128 + number)


class Lines(logging.Formatter):
    """Log lines with the time and the command's name. One that is logged with `extra=PLAIN` has neither."""

    def __init__(self, name: str, before: str = "") -> None:
        super().__init__(f"%(asctime)s {name}: %(message)s", "%H:%M:%S")
        self._before = before

    def format(self, record: logging.LogRecord) -> str:
        return self._before + (record.getMessage() if hasattr(record, "is_plain") else super().format(record))


def message_of(error: BaseException) -> str | None:
    """What to tell the user of an error that they can put right; or None if it is a fault of ours."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, ModuleNotFoundError):
        return missing_module(error.name or "")
    if is_out_of_memory(error):
        return OUT_OF_MEMORY
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror or error}. Put that right, and run it again."
    return None


def run(main: Callable[[], object], name: str = "") -> None:
    """Run a tool's `main` with logging set up. Bad input ends it with one message and the exit status 1."""
    gc.freeze()  # Else each full collection, and the exit, walks through all that was imported.
    suit_to_networks()
    name = name or Path(sys.argv[0]).name
    clear = "\r\x1b[K" if sys.stderr.isatty() else ""  # A progress bar may be on this line.
    handler = logging.StreamHandler()
    handler.setFormatter(Lines(name, clear))
    logger = logging.getLogger("cribless")
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    signal.signal(signal.SIGTERM, _end)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As under nohup.
        signal.signal(signal.SIGHUP, _end)
    try:
        with few_collections():
            main()
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        if (message := message_of(error)) is None:
            raise
        sys.exit(f"{clear}{name}: error: {message}")
    finally:
        gc.freeze()
        signal.signal(signal.SIGTERM, signal.SIG_DFL)  # Else it would raise while Python shuts down.
