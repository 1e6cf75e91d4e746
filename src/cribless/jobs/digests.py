"""Files' digests, remembered in the user's cache, so that each step does not read every large input again."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from cribless.data.wav_scp import is_command
from cribless.files import cache_dir, file_digest, file_signature, write_lines

_WORTH_KEEPING = 1 << 20  # Bytes. A smaller file is read as quickly as its note.


def remembered_digest(path: Path) -> str:
    """What `file_digest` gives. A large file is read only if it has changed since it was last read."""
    if path.stat().st_size < _WORTH_KEEPING or not (signature := file_signature(path)):
        return file_digest(path)
    name = hashlib.sha256(os.fsencode(path.resolve())).hexdigest()
    note = cache_dir() / "digests-v1" / name[:2] / name[2:32]
    with suppress(OSError, ValueError):
        noted, _, digest = note.read_text().strip().rpartition(" ")
        if noted == signature and len(bytes.fromhex(digest)) == 32:
            return digest
    digest = file_digest(path)
    with suppress(OSError):  # The cache may be read-only.
        write_lines(note, [f"{signature} {digest}"])
    return digest


def recording_identity(entry: str) -> str:
    """The digest of a recording's file, or its command; or "" if the file is gone."""
    if is_command(entry):
        return entry
    return remembered_digest(Path(entry)) if Path(entry).is_file() else ""
