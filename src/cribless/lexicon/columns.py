"""Telling a lexicon's pronunciations from its glosses, and from each other."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

from cribless.errors import InputError
from cribless.text.formats.document import listed, shown
from cribless.text.formats.roles import role_of
from cribless.text.formats.tiers import Role
from cribless.text.table import Row, find_table

_WORD = (
    r"(head ?)?words?|spelling|orthography|graphemes?|lexemes?( form)?|citation( form)?|lemma|entry|form|lx"
)
_SAID = r"pron.*|phones?|phonemes?|phon(et|em)ic.*|.*\bipa\b.*|ipa ?\d|ipa_.*|transcription ?\d?|x-?sampa|ph"
_GLOSS = r"gloss.*|meaning|definition|translation|pos|part of speech"
_ENCLOSED = r"/[^/]+/|\[[^][]+\]"
_ALL_ENCLOSED = re.compile(rf"(?:{_ENCLOSED})(?:\s*+(?:[,;~]|or)?\s*+(?:{_ENCLOSED}))*+")
_BETWEEN = re.compile(r"[,;]| ~ | / ")
_CURE = "Add a first row that names the columns, with word and ipa among them."


def variants(cell: str) -> list[str]:
    """The pronunciations in a cell, as in `/a/, /b/`, `a b; a c` or `ab ~ ac`."""
    if _ALL_ENCLOSED.fullmatch(cell := cell.strip()):
        return re.findall(_ENCLOSED, cell)
    parts = [part.strip() for part in _BETWEEN.split(cell)]
    # A sign that stands alone among spaced phones may be a phone itself, as `~` is in X-SAMPA.
    is_symbol = re.search(r"\s[,;~/]\s", cell) and any(" " in part or len(part) < 2 for part in parts)
    return parts if all(parts) and not is_symbol else [cell]


def headed_rows(lines: Sequence[str], path: Path) -> list[Row] | None:
    """Each row's word and then its cells of pronunciations, if a header names them; or else None."""
    table = find_table(lines, (_WORD, _SAID), path) or find_table(lines, (_SAID, _GLOSS), path)
    if not table:
        if glossed := find_table(lines[:1], (_WORD, _GLOSS), path):
            raise InputError(
                f"{path} has the columns {listed(glossed[0])}. Head the pronunciations' with ipa."
            )
        return None
    header, rows = table
    said = [n for n, name in enumerate(header) if re.fullmatch(_SAID, name)]
    named = [n for n, name in enumerate(header) if re.fullmatch(_WORD, name)]
    unknown = [n for n, name in enumerate(header) if n not in said and role_of(name) != Role.OTHER]
    if not named and len(unknown) != 1:
        raise InputError(f"{path} has the columns {listed(header)}. Head the words' with word.")
    word = (named or unknown)[0]
    return [(number, [cells[word], *(cells[n] for n in said)]) for number, cells in rows]


def _letters(token: str) -> int:
    """An ARPAbet phone is in capitals, and counts as one letter."""
    return 1 if token.isupper() else len(re.findall(r"[^\W\d_ʰ-˿]", token))


def _are_pronunciations(cells: Sequence[str]) -> bool:
    tokens = [token for cell in cells for token in cell.split()]
    if sum(bool(_ALL_ENCLOSED.fullmatch(cell)) for cell in cells) > len(cells) / 2:
        return True
    return len(tokens) > 1.5 * len(cells) and sum(map(_letters, tokens)) <= 1.6 * len(tokens)


def is_lexicon(lines: Sequence[str], path: Path) -> bool:
    """Whether a sheet has a lexicon's header, or else words with what look like phones after them."""
    if find_table(lines, (_WORD, _SAID), path) or find_table(lines, (_SAID, _GLOSS), path):
        return True
    rows = [line.split("\t" if "\t" in line.strip() else " ")[1:] for line in lines if line.strip()]
    columns = [[" ".join(row) for row in rows], *zip_longest(*rows, fillvalue="")]
    lettered = ([cell for cell in column if _letters(cell)] for column in columns)
    return any(len(cells) > len(rows) / 2 and _are_pronunciations(cells) for cells in lettered)


def has_two_columns(lines: Sequence[str], _: Path) -> bool:
    """Whether most of a sheet's rows have a word and more, as they do if the phones are run together."""
    rows = [line.strip().partition("\t") for line in lines if line.strip()]
    return sum(len(word.split()) == 1 and bool(rest) for word, _, rest in rows) > len(rows) / 2


def without_titles(lines: Sequence[str], noted: list[str]) -> list[str]:
    """Blank out the phrases that stand above the first row of a table with tabs. They go to `noted`."""
    tabbed = [place for place, line in enumerate(lines) if "\t" in line.strip()]
    kept = list(lines)
    if len(tabbed) > sum(bool(line.strip()) for line in lines) / 2:
        for place, line in enumerate(lines[: tabbed[0]]):
            if len(words := line.split()) > 1 and not _are_pronunciations([" ".join(words[1:])]):
                noted.append(line.strip())
                kept[place] = ""
    return kept


def refuse_phones_first(lines: Sequence[str], path: Path) -> None:
    """Raise InputError for a table with no header that has the phones first, and then the words."""
    rows = [re.split("\t" if "\t" in line else "[,;]", line) for line in lines if line.strip()]
    words = [row[1].strip() for row in rows if len(row) > 1]
    are_words = sum(_letters(word) > 1 and " " not in word for word in words) > len(rows) / 2
    if are_words and _are_pronunciations([row[0] for row in rows]) and not _are_pronunciations(words):
        raise InputError(f"{path} seems to have the phones before the words. {_CURE}")


def unheaded_rows(rows: Sequence[Row], path: Path, noted: list[str]) -> list[Row] | None:
    """Each row's word and its cells of pronunciations, in a table of three or more columns with no header.

    The other cells go to `noted`. None if the rows have probabilities, or one phone to a cell.
    """
    wide = [cells for _, cells in rows if sum(map(bool, cells)) > 2]
    if len(wide) <= len(rows) / 2 or any(
        re.fullmatch(r"\d*\.\d+|\d+e-\d+", c) for row in wide for c in row[1:]
    ):
        return None
    width = max(map(len, wide))
    columns = {n: [cells[n] for _, cells in rows if n < len(cells) and cells[n]] for n in range(1, width)}
    said = [n for n, cells in columns.items() if _are_pronunciations(cells)]
    if not said:
        cells = [cell for column in columns.values() for cell in column]
        if sum(_letters(cell) > 2 for cell in cells) > len(cells) / 3:
            raise InputError(
                f"{path}, line {rows[0][0]}: in '{shown(', '.join(rows[0][1]))}', nothing tells the "
                f"pronunciation from a gloss. {_CURE}"
            )
        return None
    if re.fullmatch(r"[^\W\d]{3,}", "".join(rows[0][1][said[0] : said[0] + 1])):
        noted += rows[0][1]  # A plain word above phones is a header, in whatever language.
        rows = rows[1:]
    for number, cells in rows:
        is_blank = not any(cells[n] for n in said if n < len(cells))
        if is_blank and any(len(cell.split()) > 2 and _are_pronunciations([cell]) for cell in cells[1:]):
            raise InputError(
                f"{path}, line {number}: move its phones to column {said[0] + 1}, with the rest."
            )
    noted += [cell for _, cells in rows for n, cell in enumerate(cells) if cell and n and n not in said]
    return [(number, [cells[0], *(cells[n] for n in said if n < len(cells))]) for number, cells in rows]
