"""What every command-line tool shares: log lines, and errors without a traceback."""

import argparse
import gc
import logging
import math
import os
import signal
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn, TypeVar

from cribless.data.wav_scp import ALLOW_COMMANDS
from cribless.errors import InputError

T = TypeVar("T")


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

    def add_job(self) -> None:
        """Add --job and --nj, for a tool that does one share of a step's work."""
        self.add_argument("--job", type=count, default=1, help="which share of the work to do, from 1")
        self.add_argument("--nj", type=count, default=1, help="how many shares there are")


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


def run(main: Callable[[], None]) -> None:
    """Run a tool's `main` with logging set up. Bad input ends it with one message and the exit status 1."""
    gc.freeze()  # Else each full collection, and the exit, walks through all that was imported.
    gc.set_threshold(200_000)  # Language models are millions of small objects, with no cycles among them.
    name = Path(sys.argv[0]).name
    clear = "\r\x1b[K" if sys.stderr.isatty() else ""  # A progress bar may be on this line.
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter(f"{clear}%(asctime)s {name}: %(message)s", "%H:%M:%S"))
    logger = logging.getLogger("cribless")
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    signal.signal(signal.SIGTERM, _end)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As under nohup.
        signal.signal(signal.SIGHUP, _end)
    try:
        main()
    except InputError as error:
        sys.exit(f"{clear}{name}: error: {error}")
    except ModuleNotFoundError as error:
        cure = "Run 'utils/install.sh crowd' in a clone, or install cribless with its extra [crowd]."
        sys.exit(f"{clear}{name}: error: the module {error.name} is missing. {cure}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"{clear}{name}: error: {place}{error.strerror or error}. Put that right, and run it again.")
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)  # Else it would raise while Python shuts down.
