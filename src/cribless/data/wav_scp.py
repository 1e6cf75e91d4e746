"""The entries of a `wav.scp`: each is a file's path, or a shell command that ends in `|`."""

import os
import shlex
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from cribless.data import lhotse
from cribless.environment import ALLOW_COMMANDS
from cribless.errors import InputError
from cribless.files import base_folder
from cribless.text.textfile import read_table


def is_command(entry: str) -> bool:
    """Whether an entry is a shell command, and not a path."""
    return entry.endswith("|")


def _without_cat(entry: str) -> str:
    """The path in `cat '/a path' |`, which is how an unusual one is written for Kaldi; or else the entry."""
    with suppress(ValueError):
        words = shlex.split(entry) if entry.startswith("cat ") else []
        if len(words) == 3 and entry == f"cat {shlex.quote(words[1])} |" and not is_command(words[1]):
            return words[1]
    return entry


def read_wav_scp(data_dir: Path) -> dict[str, str]:
    """Each recording's entry. A command that only reads one file, or converts it, becomes that file."""
    entries = {name: _without_cat(entry) for name, entry in read_table(data_dir / "wav.scp").items()}
    return lhotse.without_conversions(entries)


def _possible_paths(entry: str) -> list[str]:
    """The entry itself, or each word of its command."""
    return entry.split() if is_command(entry) else [entry]


def named_files(entry: str, data_dir: Path) -> Iterator[Path]:
    """The existing files that an entry reads, as far as can be told without running it."""
    for word in _possible_paths(entry):
        path = (base_folder(word, data_dir) or Path()) / word.strip("'\"|")
        if os.path.isfile(path):  # noqa: PTH113  # Path.is_file raises for a long word.
            yield path


def anchored(name: str, entry: str, data_dir: Path) -> str:
    """Rewrite the entry of the recording `name` so that it works from any folder."""
    base = next(filter(None, (base_folder(word, data_dir) for word in _possible_paths(entry))), None)
    if is_command(entry):
        return f"cd {shlex.quote(str(base))} && {entry}" if base else entry
    if not base and not Path(entry).is_file():
        raise InputError(f"{data_dir / 'wav.scp'}, {name}: there is no file '{entry}'. Correct the path.")
    return str(base / entry) if base else entry


def _shown(entry: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in entry)


def _check_allowed(entry: str, place: str) -> None:
    if os.environ.get(ALLOW_COMMANDS) != "true":
        raise InputError(
            f"{place}: '{_shown(entry)}' is a command, and none is run unless you ask. Write the audio "
            "file's path there; or, if you trust all the commands in that file, pass --allow-commands true."
        )


def check_commands(data_dir: Path) -> None:
    """Raise InputError if a data directory has commands that may not run, before any work is done."""
    for name, entry in read_wav_scp(data_dir).items():
        if is_command(entry):
            _check_allowed(entry, f"{data_dir / 'wav.scp'}, {name}")


def open_source(entry: str) -> Path | bytes:
    """What an entry stands for: a file, or a command's output. This is the only place where one runs."""
    if not is_command(entry):
        return Path(entry)
    _check_allowed(entry, "wav.scp")
    done = subprocess.run(["bash", "-o", "pipefail", "-c", entry[:-1]], stdout=subprocess.PIPE, check=False)
    if done.returncode:
        raise InputError(f"The command '{_shown(entry)}' in wav.scp failed. Run it by hand to see why.")
    return done.stdout
