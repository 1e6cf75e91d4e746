"""The entries of a `wav.scp`: each is a file's path, or a shell command that ends in `|`."""

import logging
import os
import re
import shlex
from collections.abc import Iterator
from pathlib import Path

from cribless.errors import InputError
from cribless.files import base_folder
from cribless.text.textfile import read_table

log = logging.getLogger(__name__)

_MOST_NAMED = 50


def is_command(entry: str) -> bool:
    """Whether an entry is a shell command, and not a path."""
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


def announce_commands(data_dir: Path, allowed: bool = True) -> None:
    """Log the commands of a `wav.scp` before any runs; or, if they are not `allowed`, raise InputError.

    Of commands that differ only in their digits and their audio files' names, the first is shown.
    """
    commands = {name: entry for name, entry in read_wav_scp(data_dir).items() if is_command(entry)}
    if not commands:
        return
    kinds: dict[str, str] = {}
    for entry in commands.values():
        kind = re.sub(r"(?<= )[\w./-]+\.(?i:wav|sph|flac|mp3|ogg|opus|m4a|wv[12])(?= )|\d+", "", entry)
        kinds.setdefault(kind, "".join(c if c.isprintable() else ascii(c)[1:-1] for c in entry))
    path, shown = data_dir / "wav.scp", list(kinds.values())
    if not allowed:
        raise InputError(
            f"{path}, {next(iter(commands))}: '{shown[0]}' is a command, and --allow-commands is false. "
            "Write the audio file's path there; or, if you trust the folder, leave the option out."
        )
    log.warning(
        "%s has %d commands, which will now run. To refuse them, pass --allow-commands false.",
        path,
        len(commands),
    )
    for command in shown[:_MOST_NAMED]:
        log.warning("  %s", command)
    if len(shown) > _MOST_NAMED:
        log.warning("  and %d other kinds, in that file", len(shown) - _MOST_NAMED)
