"""The entries of a `wav.scp`: each is a file's path, or a shell command that ends in `|`."""

import os
import shlex
from collections.abc import Iterator
from pathlib import Path

from cribless.errors import InputError
from cribless.files import base_folder
from cribless.text.textfile import read_table


def is_command(entry: str) -> bool:
    return entry.endswith("|")


def read_wav_scp(data_dir: Path) -> dict[str, str]:
    """Each recording's entry, as it is written."""
    return read_table(data_dir / "wav.scp")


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
