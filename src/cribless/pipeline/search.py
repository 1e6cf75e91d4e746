"""Searching a folder of transcripts, as the command and the Python API both do."""

import logging
import signal
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from cribless.errors import InputError
from cribless.spotting.hits import THRESHOLD, Hit, Searcher, read_terms
from cribless.spotting.index import open_index
from cribless.spotting.output import table_lines, write_elan
from cribless.steps.options import Encoding
from cribless.text.formats.document import listed

log = logging.getLogger(__name__)


def find(
    out: Path, typed: Sequence[str], threshold: float, file: Path | None = None, encoding: str | None = None
) -> list[Hit]:
    """The hits of the terms that were typed, and of those in a file, best first."""
    if not 0 <= threshold <= 1:
        raise InputError(f"--threshold takes a score from 0 to 1, not {threshold:g}.")
    index = open_index(out)
    terms, searcher = read_terms(typed, file, index.orthography, encoding), Searcher(index)
    found = {term: searcher.find(term, threshold) for term in terms}
    if missed := [term for term in terms if not found[term]]:
        log.info("No hit for %d of the %d terms: %s", len(missed), len(terms), listed(missed))
    return sorted((hit for own in found.values() for hit in own), key=lambda hit: -hit.score)


def search(
    out: Path,
    *term: str,
    terms: Annotated[Path | None, "a file with a term on each line"] = None,
    encoding: Encoding = None,
    threshold: Annotated[
        float, float, "the least score, from 0 to 1; a lower one finds more, and more is wrong"
    ] = THRESHOLD,
    elan: Annotated[Path | None, "a folder that gets an ELAN file for each recording with hits"] = None,
) -> None:
    """Finds words and phrases in a folder of transcripts, by the decoder's alternatives and near spellings.

    It prints a table of term, recording, start, end and score, best first. Put quotes around a phrase.
    """
    hits = find(out, term, threshold, terms, encoding)
    if elan:
        for old, new in write_elan(hits, out, elan).items():
            log.warning("Kept %s, which you have changed. Its new version is %s", elan / old, new)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # End quietly when `head` has had enough.
    print(*table_lines(hits), sep="\n")
