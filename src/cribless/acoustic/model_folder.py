"""Checking a model folder's files without loading its network, which would take seconds."""

from pathlib import Path

from cribless.decoding.options import SearchOptions
from cribless.errors import InputError
from cribless.features.frontend import FrontEnd
from cribless.files import file_digest, read_json

CHECKSUMS, CHECKSUMS_VERSION = "checksums.json", 1
MODEL, MODEL_VERSION = (
    "model.json",
    3,
)  # Version 2 has no insertions or deletions, and version 1 no tree.
SEQ2SEQ, SEQ2SEQ_VERSION = "seq2seq.json", 1
SEARCH_OPTIONS = "decode.conf"  # Users may edit it, so it has no checksum.


def check_sums(folder: Path) -> None:
    """Raise InputError if a file differs from its checksum. A folder may have no checksums."""
    if (folder / CHECKSUMS).exists():
        for name, digest in read_json(folder / CHECKSUMS, CHECKSUMS_VERSION).get("sha256", {}).items():
            if not (folder / name).is_file() or file_digest(folder / name) != digest:
                raise InputError(
                    f"{folder / name} is missing or damaged. Copy the model again; or, if you changed the "
                    f"file on purpose, delete {CHECKSUMS}."
                )


def is_vouched_for(folder: Path) -> bool:
    """Whether its checksums show that a folder holds a whole model. If it has none, only loading can tell.

    Raises InputError if the model is damaged, or of a newer format.
    """
    is_seq2seq = (folder / SEQ2SEQ).is_file()
    description, version = (SEQ2SEQ, SEQ2SEQ_VERSION) if is_seq2seq else (MODEL, MODEL_VERSION)
    if not (folder / description).is_file() or not (folder / CHECKSUMS).is_file():
        return False
    read_json(folder / description, version)  # This comes first, lest a newer format be taken for damage.
    FrontEnd.load(folder)
    check_sums(folder)
    if not is_seq2seq:
        SearchOptions.read(folder / SEARCH_OPTIONS)
    return True
