"""Files' digests, remembered in the user's cache, so that each step does not read every large input again."""

import hashlib
import os
import time
from contextlib import suppress
from pathlib import Path

from cribless.data.wav_scp import is_command
from cribless.files import cache_dir, file_digest, write_lines

_WORTH_KEEPING = 1 << 20  # Bytes. A smaller file is read as quickly as its note.
# A file that changes twice within one tick of its file system's clock keeps its times. FAT's is longest.
_SETTLED_NANOSECONDS = 2 * 10**9


def _signature(status: os.stat_result) -> str:
    """What any change to a file alters. No program can set the last of these back."""
    return f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def remembered_digest(path: Path) -> str:
    """What `file_digest` gives. A large file is read only if it has changed since it was last read."""
    status = path.stat()
    if status.st_size < _WORTH_KEEPING:
        return file_digest(path)
    name = hashlib.sha256(os.fsencode(path.resolve())).hexdigest()
    note = cache_dir() / "digests-v1" / name[:2] / name[2:32]
    with suppress(OSError, ValueError):
        signature, _, digest = note.read_text().strip().rpartition(" ")
        if signature == _signature(status) and len(bytes.fromhex(digest)) == 32:
            return digest
    is_settled = time.time_ns() - max(status.st_mtime_ns, status.st_ctime_ns) > _SETTLED_NANOSECONDS
    digest = file_digest(path)
    if is_settled:
        with suppress(OSError):  # The cache may be read-only.
            write_lines(note, [f"{_signature(status)} {digest}"])
    return digest


def recording_identity(entry: str) -> str:
    """The digest of a recording's file, or its command; or "" if the file is gone."""
    if is_command(entry):
        return entry
    return remembered_digest(Path(entry)) if Path(entry).is_file() else ""
