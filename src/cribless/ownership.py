"""Which files are cribless's own, so that it never replaces or deletes anyone else's.

Each folder that it writes in has a hidden folder of notes, one for each file, with digests of what was
written there. A file with no note is the user's, and one that differs from its note has been edited. A note
is a file of its own, so jobs on several machines need no lock.
"""

import filecmp
import hashlib
import json
import logging
import math
import os
import secrets
import shutil
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path

from cribless.errors import InputError

log = logging.getLogger(__name__)

NOTES, _VERSION = ".cribless", "1"
STAMP, LOCK = ".done", ".lock"
LEDGER = ".written.json"  # An output folder's own record: see cribless.annotations.ledger.
_UNKNOWN = "?"  # In a note: the file is ours, and what we wrote in it is not known.
_DIGESTED_BYTES = 1 << 26  # A larger file is known by its size, unless it is a text.
_COPYING_SECONDS = 2.0  # Files that were copied together may differ so much in their times.


def scratch_beside(path: Path) -> Path:
    """A hidden name in the same folder, under which to write what will be renamed to `path`."""
    return path.absolute().with_name(f".{secrets.token_hex(6)}.part")


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def _is_text(path: Path) -> bool:
    return b"\0" not in _head(path)


def _mark(path: Path) -> str:
    if (size := path.stat().st_size) > _DIGESTED_BYTES and not _is_text(path):
        return str(size)
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:20]


def _old_stamp(folder: Path) -> tuple[Path, list[Path] | None] | None:
    """The stamp of format 1 that covers a folder, and the files that it lists if its step finished."""
    for above in [folder, *folder.parents][:3]:
        with suppress(OSError, ValueError, KeyError, TypeError):
            stamp = json.loads((above / STAMP).read_bytes())
            if stamp["format_version"] != 1 or (above / LEDGER).exists():  # That lists the user's files too.
                return None
            return above / STAMP, [above / name for name in stamp["outputs"]] if stamp["inputs"] else None
    return None


def _unnoted(folder: Path, takes_all: bool = False) -> dict[str, bool]:
    """The files of a folder that a release without notes wrote, each with whether it may have been edited."""
    folder = folder.absolute()
    files = {path.name: path for path in folder.glob("[!.]*") if path.is_file()}
    stamp, listed = _old_stamp(folder) or (None, None)
    if listed is not None:
        own = {path.name for path in listed if path.parent == folder}
    elif (
        takes_all
        or stamp
        or {"skipped", "damaged", "wav.scp"} <= files.keys()
        or any(_head(path).startswith(b'{\n "format_version"') for path in folder.glob("[!.]*.json"))
    ):
        own = set(files)
    elif "inputs.conf" in files and _head(files["inputs.conf"]).startswith(b"format_version=1\ntext=("):
        own = {"inputs.conf", "check.txt"}
    else:
        own = {"results.tsv", "results_intervals.tsv", "ranking.tsv"} if (folder / LOCK).exists() else set()

    def may_be_edited(name: str) -> bool:
        if name == "text" and (listed is not None or not stamp):  # Its step was not killed.
            written = [files[other] for other in own & files.keys() - {name}] + ([stamp] if stamp else [])
            finished = max((path.stat().st_mtime for path in written), default=math.inf)
            return files[name].stat().st_mtime > finished + _COPYING_SECONDS
        return name == "decode.conf" and "checksums.json" in files

    return {name: may_be_edited(name) for name in own & files.keys()}


def _marks(path: Path) -> list[str]:
    """The marks of what was written at `path`, the latest last. The user's own file has none."""
    if not (path.parent / NOTES).is_dir():
        may_be_edited = _unnoted(path.parent).get(path.name)
        return [] if may_be_edited is None else [_UNKNOWN if may_be_edited else _mark(path)]
    note = path.parent / NOTES / path.name
    version, *marks = (note.read_text(errors="replace").split() if note.is_file() else []) or [_VERSION]
    if version.isdecimal() and version != _VERSION:
        raise InputError(f"{note} has the newer format {version}. Update cribless.")
    is_lost = not marks and note.is_file() and path.is_file()  # A crash of the machine may empty a note.
    return [_mark(path)] if is_lost else marks


def keep_notes(folder: Path, takes_all: bool = False) -> None:
    """Give a folder its notes, which begin with the files that a release without notes left there.

    With `takes_all`, those are all its files, unless a stamp lists them.
    """
    if (folder / NOTES).is_dir():
        return
    scratch = scratch_beside(folder / NOTES)
    scratch.mkdir(parents=True)
    try:
        for name, may_be_edited in _unnoted(folder, takes_all).items():
            (scratch / name).write_text(f"{_VERSION} {_UNKNOWN if may_be_edited else _mark(folder / name)}\n")
        with suppress(OSError):  # Another job came first.
            scratch.rename(folder / NOTES)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def note_before_restamping(folder: Path, inner: Iterable[Path]) -> None:
    """Give notes to a stamped folder's `inner` ones, if a stamp of format 1 is all that shows their owner."""
    for holder in set(inner) if _old_stamp(folder.absolute()) else ():
        keep_notes(holder)


def _note(path: Path, marks: list[str]) -> None:
    note = path.parent / NOTES / path.name
    scratch = scratch_beside(path)
    try:
        scratch.write_text(" ".join([_VERSION, *marks]) + "\n")
        scratch.replace(note)
    finally:
        scratch.unlink(missing_ok=True)


def _holds_nothing(path: Path) -> bool:
    return not os.path.lexists(path) or (path.is_file() and not path.is_symlink() and not path.stat().st_size)


def _in_the_way(path: Path, marks: list[str]) -> InputError:
    if marks:
        return InputError(
            f"{path} has changed since cribless wrote it, and would now be lost. Move it elsewhere, or "
            "delete it if it is damaged."
        )
    return InputError(
        f"{path} is in the way: cribless did not write it, and will not replace or delete it. Move it, or "
        "choose another place for the output."
    )


def _is_replaceable(path: Path, marks: list[str]) -> bool:
    return _holds_nothing(path) or (bool(marks) and path.is_file() and _mark(path) in marks)


def check_free(paths: Iterable[Path], unedited: bool = False) -> None:
    """Raise InputError for a file that cribless did not write; or, with `unedited`, for a changed one."""
    for path in paths:
        if not _holds_nothing(path):
            marks = _marks(path) if path.is_file() else []
            if not marks or (unedited and not _is_replaceable(path, marks)):
                raise _in_the_way(path, marks)


def put(scratch: Path, path: Path, steps_aside: bool = False) -> None:
    """Rename a new file to `path`, unless the same is there. Raises InputError if that would lose a file.

    An edited text stays if the new file is just what was edited. With `steps_aside`, it stays in any case,
    and the new file gets a number, as in `text-2`.
    """
    marks, new = _marks(path), _mark(scratch)
    is_same = path.is_file() and filecmp.cmp(scratch, path, shallow=False)
    if not is_same and not _is_replaceable(path, marks):
        if marks[-1:] == [new] and _is_text(scratch):
            return
        if not marks or not steps_aside:
            raise _in_the_way(path, marks)
        places = (path.with_name(f"{path.stem}-{number}{path.suffix}") for number in count(2))
        edited, path = path, next(place for place in places if _is_replaceable(place, _marks(place)))
        log.warning("Kept %s, which you have changed. Its new version is %s", edited, path.name)
        marks = _marks(path)
    keep_notes(path.parent)
    # The note comes first and keeps the old mark, so that a kill leaves no file that passes for a person's.
    if marks[-1:] != [new]:
        _note(path, [_mark(path), new] if path.is_file() and not is_same else [new])
    if not is_same:
        scratch.replace(path)


def remove(*paths: Path) -> None:
    """Delete files and folders of cribless's own, if they exist. Raises InputError for anyone else's."""
    for path in paths:
        if path.is_dir() and not path.is_symlink():
            remove(*path.glob("[!.]*"))
            for hidden in (path / NOTES, path / ".progress"):
                shutil.rmtree(hidden, ignore_errors=True)
            with suppress(OSError):  # It has hidden files of someone else's.
                path.rmdir()
        elif os.path.lexists(path):
            check_free([path], unedited=True)
            keep_notes(path.parent)
            path.unlink()
            (path.parent / NOTES / path.name).unlink(missing_ok=True)
