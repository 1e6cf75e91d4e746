"""Listing, atomic writes, versioned JSON and the user's cache folder."""

import filecmp
import gzip
import hashlib
import io
import json
import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import Enum, auto
from pathlib import Path
from typing import Any, TypeVar

from cribless import ownership
from cribless.errors import InputError

T = TypeVar("T")

# A file that changes twice within one tick of its file system's clock keeps its times. FAT's is longest.
_SETTLED_NANOSECONDS = 2 * 10**9


class Edits(Enum):
    """What a write does where a person has changed the file that cribless wrote."""

    STOP = auto()  # With a message that names the file.
    STEP_ASIDE = auto()  # The new version gets a number.
    CHECKED = auto()  # The caller has a record of its own, and knows that there are none.


def cache_dir() -> Path:
    """Where downloads and features are kept between runs."""
    if chosen := os.environ.get("CRIBLESS_CACHE"):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "cribless"


def visible_files(folder: Path) -> list[Path]:
    """Every file under `folder`, through links too, but for hidden ones such as `.DS_Store`."""
    found: list[Path] = []

    def visit(here: Path, above: frozenset[Path]) -> None:
        for path in sorted(here.iterdir()):
            if path.name.startswith("."):
                continue
            if not path.is_dir():
                found.append(path)
            elif path.resolve() not in above:
                visit(path, above | {path.resolve()})

    visit(folder, frozenset([folder.resolve()]))
    return found


def base_folder(relative: str, data_dir: Path) -> Path | None:
    """The folder from which a relative path in `wav.scp` leads to a file.

    In Kaldi that is the recipe's, so it is above the data directory, or is where the user gave the command.
    """
    started = Path(os.environ.get("CRIBLESS_STARTED_IN") or Path.cwd())
    folders = [] if relative.startswith("/") else [data_dir.absolute(), *data_dir.absolute().parents, started]
    return next((folder for folder in folders if os.path.isfile(folder / relative)), None)  # noqa: PTH113


@contextmanager
def atomic(path: Path, edits: Edits = Edits.STOP) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block finishes, and only if they differ.

    A file that cribless did not write is never replaced. Hidden files and the cache hold nobody's work.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = ownership.scratch_beside(path)
    try:
        yield scratch
        if not (edits is Edits.CHECKED or path.name.startswith(".") or path.is_relative_to(cache_dir())):
            ownership.put(scratch, path, edits is Edits.STEP_ASIDE)
        elif not (path.is_file() and filecmp.cmp(scratch, path, shallow=False)):
            scratch.replace(path)
    except OSError as error:
        if error.filename in (None, str(scratch)):  # A full disk names no file.
            error.filename = str(path)
        raise
    finally:
        scratch.unlink(missing_ok=True)


def remove_scraps(folder: Path) -> None:
    """Delete what `atomic` left in `folder` when its process was killed."""
    for scrap in folder.glob(f".{'[0-9a-f]' * 12}.part"):
        if scrap.is_dir():
            shutil.rmtree(scrap, ignore_errors=True)
        else:
            scrap.unlink(missing_ok=True)


def write_lines(path: Path, lines: Iterable[str], edits: Edits = Edits.STOP) -> None:
    """Write UTF-8 lines, compressed if the name ends in `.gz`. Equal lines give equal bytes."""
    with atomic(path, edits) as scratch, scratch.open("wb") as raw:
        encoded = (f"{line}\n".encode() for line in lines)
        if path.suffix == ".gz":
            with io.BufferedWriter(gzip.GzipFile("", "wb", 3, raw, mtime=0)) as packed:
                packed.writelines(encoded)
        else:
            raw.writelines(encoded)


def file_digest(path: Path) -> str:
    """The SHA-256 of a file's content, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def file_signature(path: Path) -> str | None:
    """A string that any change to a file alters; or None if it changed so lately that another might not."""
    status = path.stat()
    if time.time_ns() - max(status.st_mtime_ns, status.st_ctime_ns) <= _SETTLED_NANOSECONDS:
        return None
    return f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def copy_file(source: Path, target: Path, edits: Edits = Edits.STOP) -> None:
    """Copy a file's content, atomically."""
    with source.open("rb") as given, atomic(target, edits) as scratch, scratch.open("wb") as copy:
        shutil.copyfileobj(given, copy)


def write_json(path: Path, version: int, content: dict[str, Any]) -> None:
    """Write a JSON object with its `format_version`, atomically."""
    write_lines(path, [json.dumps({"format_version": version, **content}, ensure_ascii=False, indent=1)])


def read_json(path: Path, version: int) -> dict[str, Any]:
    """Read what `write_json` wrote, refusing a format newer than `version`."""
    try:
        content: dict[str, Any] = json.loads(path.read_bytes())
        found = int(content.pop("format_version"))
    except FileNotFoundError:
        raise InputError(f"{path} is missing. Check the folder, or run the stage that makes it.") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is damaged. Restore it, or delete it and run its stage again.") from None
    if found > version:
        raise InputError(
            f"{path} has the newer format {found}; this release reads {version}. Update cribless."
        )
    return content


def read_record(kind: type[T], path: Path, version: int) -> T:
    """A dataclass whose fields `write_json` wrote."""
    fields = read_json(path, version)
    try:
        return kind(**fields)
    except TypeError:
        raise InputError(f"{path} is damaged. Restore it, or delete it and run its stage again.") from None
