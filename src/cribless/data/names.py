"""Recordings' names: from paths to Kaldi keys and back."""

import hashlib
import os
import re
from pathlib import PurePosixPath
from urllib.parse import quote, unquote

_PIECE = "%@"  # No encoded path holds this.
_NAME_BYTES = 255  # The most that file systems allow.
_SHORT_BYTES = 120


def encode_name(path: str) -> str:
    """Percent-encode what cannot stand in a Kaldi key: whitespace, controls, bytes that are not UTF-8."""
    return re.sub("[\\s%\0-\x1f\x7f\udc80-\udcff]", lambda found: quote(os.fsencode(found[0])), path)


def shown_name(name: str) -> str:
    """The path that a name was made from. A name from a user's data directory is left as it is."""
    return unquote(name) if encode_name(unquote(name)) == name else name


def _fitted(part: str, most: int) -> str:
    """A part of a path in at most so many bytes. A shortened one ends in a digest of the whole."""
    if len(whole := part.encode()) <= most:
        return part
    return f"{whole[:_SHORT_BYTES].decode(errors='ignore')}~{hashlib.sha256(whole).hexdigest()[:8]}"


def file_stem(name: str) -> PurePosixPath:
    """A relative path for a recording's files.

    A name that would lead out of their folder is encoded, and one that leaves no room for an extension is
    shortened.
    """
    shown = shown_name(name)
    is_safe = all(part and not part.startswith(".") for part in shown.split("/")) and shown.isprintable()
    *folders, last = (shown if is_safe else quote(name, safe="").replace(".", "%2E")).split("/")
    return PurePosixPath(
        *(_fitted(folder, _NAME_BYTES) for folder in folders), _fitted(last, _NAME_BYTES - len(".TextGrid"))
    )


def piece_name(name: str, start: float) -> str:
    """The name of the utterance that begins `start` seconds into a long recording or segment."""
    return f"{name}{_PIECE}{round(start * 100):08d}"


def whole_name(name: str) -> str:
    """The name of what a piece was cut from."""
    return name.partition(_PIECE)[0]
