"""Listing, atomic writes, versioned JSON and the user's cache folder."""

import gzip
import json
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cribless.errors import InputError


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


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block finishes."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.absolute().with_name(f".{secrets.token_hex(6)}.part")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_lines(path: Path, lines: Iterable[str]) -> None:
    """Write UTF-8 lines, compressed if the name ends in `.gz`. Equal lines give equal bytes."""
    with atomic(path) as scratch, scratch.open("wb") as raw:
        encoded = (f"{line}\n".encode() for line in lines)
        if path.suffix == ".gz":
            with gzip.GzipFile("", "wb", 3, raw, mtime=0) as packed:
                packed.writelines(encoded)
        else:
            raw.writelines(encoded)


def copy_file(source: Path, target: Path) -> None:
    with atomic(target) as scratch:
        scratch.write_bytes(source.read_bytes())


def write_json(path: Path, version: int, content: dict[str, Any]) -> None:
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
        raise InputError(f"{path} has format {found}, and this release reads {version}. Update cribless.")
    return content
