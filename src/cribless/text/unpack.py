"""Unpacking gzip, bzip2, xz, zip and tar, within limits that keep a small file from filling the memory."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from cribless.errors import InputError

ALWAYS_ALLOWED = 32 * 2**20  # Bytes. A file may unpack to more only within the next two limits.
MAX_RATIO = 200
MAX_BYTES = 4 * 2**30
MAX_MEMBERS = 100_000

_CHUNK = 2**20
_COMPRESSIONS: list[tuple[str, re.Pattern[bytes], Callable[[io.BytesIO], Any]]] = [
    ("gzip", re.compile(b"\x1f\x8b"), gzip.open),
    ("bzip2", re.compile(b"BZh[1-9](1AY&SY|\x17rE8P\x90)"), bz2.open),
    ("xz", re.compile(b"\xfd7zXZ\0"), lzma.open),
]
_FAULTS = (OSError, EOFError, ValueError, OverflowError, RuntimeError, zlib.error, lzma.LZMAError)


def _limit(packed: int) -> int:
    return min(MAX_BYTES, max(ALWAYS_ALLOWED, MAX_RATIO * packed))


class Allowance:
    """The bytes that one file may still unpack to. Archives inside it draw on the same allowance."""

    def __init__(self, path: Path, packed: int) -> None:
        self._path, self.left = path, _limit(packed)

    def refusal(self) -> InputError:
        """The error for a file that unpacks past the limits."""
        return InputError(
            f"{self._path} unpacks past the limit, which is {ALWAYS_ALLOWED // 2**20} MB, or else "
            f"{MAX_RATIO} times its size up to {MAX_BYTES // 2**30} GB. If you trust it, unpack it yourself "
            "or save it as plain text."
        )

    def spend(self, size: int) -> None:
        """Count so many unpacked bytes, and refuse the file if they are too many."""
        self.left -= size
        if self.left < 0:
            raise self.refusal()


def decompress(raw: bytes, path: Path, allowance: Allowance | None = None) -> bytes:
    """Undo gzip, bzip2 or xz. Any other content is returned as it is."""
    found = next(((name, opener) for name, magic, opener in _COMPRESSIONS if magic.match(raw)), None)
    if not found:
        return raw
    (name, opener), allowance, packed = found, allowance or Allowance(path, len(raw)), io.BytesIO(raw)
    kept, size = [], 0
    try:
        with opener(packed) as stream:
            # Large content is first only measured, so that refusing it takes no memory.
            while chunk := stream.read(_CHUNK):
                size += len(chunk)
                allowance.spend(len(chunk))
                if size > _limit(packed.tell()):
                    raise allowance.refusal()
                if size <= ALWAYS_ALLOWED:
                    kept.append(chunk)
        return b"".join(kept) if size <= ALWAYS_ALLOWED else opener(io.BytesIO(raw)).read(size)
    except _FAULTS:
        raise InputError(f"{path} is a damaged or cut-off {name} file. Copy or make it again.") from None


def is_zip(raw: bytes) -> bool:
    """Whether the bytes begin as a zip archive does. DOCX, ODT, XLSX and EPUB are such archives."""
    return raw.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_tar(raw: bytes) -> bool:
    """Whether the bytes begin as a tar archive does."""
    return raw[257:263] in (b"ustar\0", b"ustar ") and b"\0" in raw[:257]


class Archive:
    """The regular files of a zip or tar archive, read in memory. Nothing is written to disk."""

    def __init__(self, raw: bytes, path: Path, allowance: Allowance | None = None) -> None:
        self.path, allowance = path, allowance or Allowance(path, len(raw))
        self._members: dict[str, Any]
        with self._guarded():
            if is_zip(raw):
                packed = zipfile.ZipFile(io.BytesIO(raw))
                self._open: Callable[[Any], Any] = packed.open
                self._members = {m.filename: m for m in packed.infolist() if not m.filename.endswith("/")}
                self._sizes = {name: member.file_size for name, member in self._members.items()}
                # zipfile unpacks any other method with no bound, whatever size the archive declares.
                methods = {member.compress_type for member in self._members.values()}
                if methods - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
                    raise InputError(f"{path} is a zip file with an unusual compression. Unpack it yourself.")
            else:
                bundled = tarfile.TarFile(fileobj=io.BytesIO(raw))
                self._open = bundled.extractfile
                self._members = {member.name: member for member in bundled if member.isfile()}
                self._sizes = {name: member.size for name, member in self._members.items()}
        if len(self._members) > MAX_MEMBERS:
            raise InputError(f"{path} holds over {MAX_MEMBERS:,} files, which is the limit. Unpack it.")
        # A tar archive is not compressed, so only the holes of its sparse files are new bytes.
        allowance.spend(max(0, sum(self._sizes.values()) - (0 if is_zip(raw) else len(raw))))
        self.names = sorted(self._members)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (*_FAULTS, zipfile.BadZipFile, tarfile.TarError):
            raise InputError(f"{self.path} is damaged or has a password. Copy or save it again.") from None

    def __contains__(self, name: str) -> bool:
        return name in self._members

    @contextmanager
    def _opened(self, name: str) -> Iterator[IO[bytes]]:
        if name not in self:
            raise InputError(f"{self.path} lacks its part {name!r}. Copy or save it again.")
        with self._guarded(), self._open(self._members[name]) as member:
            yield member

    def read(self, name: str) -> bytes:
        """A file's content, never more of it than the archive declares."""
        with self._opened(name) as member:
            return member.read(self._sizes[name] + 1)

    def chunks(self, name: str) -> Iterator[bytes]:
        """A file's content, a megabyte at a time."""
        with self._opened(name) as member:
            while chunk := member.read(_CHUNK):
                yield chunk
