"""Tar archives, and the place in the cache for what is unpacked or decoded from a corpus's files."""

import hashlib
import os
import shutil
import tarfile
import tempfile
import zlib
from pathlib import Path
from typing import BinaryIO

from cribless.errors import InputError
from cribless.files import cache_dir


def extract(archive: BinaryIO, target: Path) -> None:
    """Plain files alone, and none outside `target`. Debian 12's Python has no extraction filters."""
    with tarfile.open(fileobj=archive) as tar:
        for member in tar:
            path = _within(target, member.name)
            if member.islnk():  # To read it from the archive would decompress that again from its start.
                path.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(_within(target, member.linkname), path)
            elif member.isfile() and (file := tar.extractfile(member)):
                path.parent.mkdir(parents=True, exist_ok=True)
                with path.open("wb") as copy:
                    shutil.copyfileobj(file, copy)
                path.chmod(member.mode & 0o755 | 0o600)


def _within(target: Path, name: str) -> Path:
    if Path(name).is_absolute() or ".." in Path(name).parts:
        raise ValueError(name)
    return target / name


def signature(path: Path) -> bytes:
    """It changes when the file does, and takes no reading."""
    state = path.stat()
    return os.fsencode(f"{path.absolute()} {state.st_size} {state.st_mtime_ns}\n")


def cached(path: Path) -> Path:
    """Where what is made of this file is kept. A corpus's own folder is often read-only."""
    key = hashlib.sha256(signature(path)).hexdigest()
    return cache_dir() / "corpora" / key[:2] / key[2:32]


def unpacked(archive: Path) -> Path:
    """A folder with the archive's files. It appears whole or not at all."""
    target = cached(archive)
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as scratch, archive.open("rb") as file:
            (files := Path(scratch, "files")).mkdir()
            try:
                extract(file, files)
            except (ValueError, EOFError, KeyError, tarfile.TarError, zlib.error):
                raise InputError(f"{archive} is damaged or cut off. Download it again.") from None
            if not target.exists():  # Another run may share the cache.
                files.rename(target)
    return target
