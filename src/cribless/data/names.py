"""Recordings' names: from paths to Kaldi keys and back."""

import os
import re
from pathlib import PurePosixPath
from urllib.parse import quote, unquote

_PIECE = "%@"  # No encoded path holds this.


def encode_name(path: str) -> str:
    """Percent-encode what cannot stand in a Kaldi key: whitespace, controls, bytes that are not UTF-8."""
    return re.sub("[\\s%\0-\x1f\x7f\udc80-\udcff]", lambda found: quote(os.fsencode(found[0])), path)


def shown_name(name: str) -> str:
    """The path that a name was made from. A name from a user's data directory is left as it is."""
    return unquote(name) if encode_name(unquote(name)) == name else name


def file_stem(name: str) -> PurePosixPath:
    """A relative path for a recording's files. A name that would lead out of their folder is encoded."""
    shown = shown_name(name)
    is_safe = all(part and not part.startswith(".") for part in shown.split("/")) and shown.isprintable()
    return PurePosixPath(shown if is_safe else quote(name, safe="").replace(".", "%2E"))


def piece_name(name: str, start: float) -> str:
    """The name of the utterance that begins `start` seconds into a long recording or segment."""
    return f"{name}{_PIECE}{round(start * 100):08d}"


def whole_name(name: str) -> str:
    """The name of what a piece was cut from."""
    return name.partition(_PIECE)[0]
