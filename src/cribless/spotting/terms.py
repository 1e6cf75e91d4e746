"""The terms that a user asks for, from the command line and from a file."""

from collections.abc import Sequence
from pathlib import Path

from cribless.errors import InputError
from cribless.spotting.near import LONGEST
from cribless.text.formats.document import shown
from cribless.text.orthography import Orthography
from cribless.text.table import unquoted
from cribless.text.textfile import read_lines

_EMPTY_CELLS = " \t,;"  # What a spreadsheet leaves around a single column.


def _fault(term: str, orthography: Orthography) -> str:
    words = orthography.words(term)
    if any("\udc80" <= character <= "\udcff" for character in term):
        return "is not UTF-8. Put the terms in a file, and give it to --terms"
    if term.startswith("--"):
        return "looks like an option. Put options before the folder"
    if "\t" in term:
        return "has a tab. Write one term on each line, and no other column"
    if sum(len(orthography.units(word)) for word in words) > LONGEST:
        return "is too long. Write one word or phrase on each line"
    return "" if words else "has no letters. Take it out"


def read_terms(
    typed: Sequence[str], file: Path | None, orthography: Orthography, encoding: str | None = None
) -> list[str]:
    """Each term once, as the user wrote it. The file has one on each line."""
    given = [("the term", term) for term in typed]
    if file:
        lines = (unquoted(line.strip(_EMPTY_CELLS)).strip() for line in read_lines(file, encoding))
        given += [(f"{file}, line {number}:", term) for number, term in enumerate(lines, 1) if term]
    if not given:
        where = f"{file} holds no terms. Write one on each line."
        raise InputError(
            where if file else "give the terms after the folder, or a file of them with --terms."
        )
    for place, term in given:
        if fault := _fault(term, orthography):
            raise InputError(f"{place} '{shown(term)}' {fault}.")
    return list(dict.fromkeys(" ".join(term.split()) for _, term in given))
