"""Lexicons in Kaldi's, CMUdict's, WikiPron's and the Montreal Forced Aligner's forms, tables and LIFT."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from cribless.corpora.ipa import segments
from cribless.errors import InputError
from cribless.files import write_lines
from cribless.lexicon.columns import (
    has_two_columns,
    headed_rows,
    is_lexicon,
    refuse_phones_first,
    unheaded_rows,
    variants,
    without_titles,
)
from cribless.lexicon.dictionaries import dictionary_entries
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.sheet import sheet_lines
from cribless.text.table import Row, split_rows, unquoted, without_html
from cribless.text.textfile import read_bytes, split_fields

log = logging.getLogger(__name__)

Lexicon = dict[str, list[list[str]]]  # Each word's pronunciations, in the file's order.
_Line = tuple[int, str, list[str]]  # Its number, its word, and the fields after that.
_DECIMAL = re.compile(r"\d*\.\d+(e[-+]?\d+)?|\d+e-\d+")  # A bare digit may be a phone of X-SAMPA.
_CELLS = re.compile(r'(?:"[^"]*"|[^\s,;"]*) *([,;])')
_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_ENCLOSED = re.compile(r"/([^/]+)/|\[([^][]+)\]")
_MOST_NUMBERS = 4  # A probability, and three figures for the silence around the word.


def _plain(cell: str) -> str:
    """A cell without HTML. A tag that stands alone, such as <s>, is a word or a phone."""
    return without_html(cell) or cell


def _fields(cells: Sequence[str], noted: list[str]) -> list[str]:
    """A cell of several phones is the whole pronunciation. The rest, such as a gloss, goes to `noted`."""
    for place, cell in enumerate(cells, 1):
        if sum(not _DECIMAL.fullmatch(field) for field in cell.split()) > 1:
            noted += filter(None, cells[place:])
            return " ".join(cells[:place]).split()
    return " ".join(cells).split()


def _plain_lines(lines: Sequence[str], noted: list[str]) -> Iterator[_Line]:
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        if "\t" in line.rstrip():
            word, *cells = (_plain(unquoted(cell.strip())) for cell in line.split("\t"))
            word, *numbers = re.split(r" +(?=\d*\.\d)", word)
            yield number, word, _fields([*numbers, *cells], noted)
        else:
            # As in Kaldi, a word may hold a no-break space; unless the line has no other kind.
            word, *rest = split_fields(line.strip()) if " " in line.strip() else line.split()
            fields = " ".join(rest).split()
            yield number, word, fields[: fields.index("#")] if "#" in fields[1:-1] else fields


def _of_cells(rows: Iterable[Row]) -> list[_Line]:
    """A line for each cell of pronunciations after a row's word, or one with no phones if all are blank."""
    return [
        (number, _plain(word), _plain(cell).split())
        for number, (word, *cells) in rows
        for cell in [*filter(None, cells)] or [""]
    ]


def _parts(path: Path, encoding: str | None, noted: list[str]) -> dict[Path, list[_Line]]:
    """The lines of a file, or of each of its sheets, by the name that messages give it."""
    raw = read_bytes(path)
    if (entries := dictionary_entries(raw, path, encoding)) is not None:
        if not any(entry.pronunciations for entry in entries):
            raise InputError(
                f"{path} is a dictionary with no pronunciations. Fill in FLEx's field Pronunciation or "
                "Toolbox's \\ph; or leave it out, and the letters' usual sounds are used."
            )
        return {path: _of_cells((entry.line, [entry.word, *entry.pronunciations]) for entry in entries)}
    sheets = sheet_lines(raw, path, encoding, is_lexicon, has_two_columns)
    return {place: _lines(lines, place, noted) for place, lines in sheets.items()}


def _lines(lines: list[str], path: Path, noted: list[str]) -> list[_Line]:
    lines = ["" if line.startswith((";;;", "# ")) else line for line in lines]
    if (headed := headed_rows(lines, path)) is not None:
        return _of_cells(headed)
    lines = without_titles(lines, noted)
    refuse_phones_first(lines, path)
    filled = [line for line in lines if re.search(r"[\s,;]", line.strip())]
    for separator, count in Counter(found[1] for found in map(_CELLS.match, filled) if found).most_common(1):
        if count > len(filled) / 2:
            rows = list(split_rows(lines, separator, path))
            if chosen := unheaded_rows(rows, path, noted):
                return _of_cells(chosen)
            return [(n, _plain(word), _fields([*map(_plain, cells)], noted)) for n, (word, *cells) in rows]
    tabbed = [
        (n, [unquoted(c.strip()) for c in line.split("\t")])
        for n, line in enumerate(lines, 1)
        if line.strip()
    ]
    chosen = unheaded_rows(tabbed, path, noted)
    return _of_cells(chosen) if chosen else list(_plain_lines(lines, noted))


def _after_numbers(fields: list[str], all_weighted: bool) -> list[str]:
    decimals = [bool(_DECIMAL.fullmatch(field)) for field in fields[:_MOST_NUMBERS]]
    count = max((place + 1 for place, is_one in enumerate(decimals) if is_one), default=int(all_weighted))
    if not all(is_one or field in "01" for field, is_one in zip(fields[:count], decimals, strict=False)):
        return fields
    # The figures for silence come all together, so a 1 among the last of them is no phone.
    is_four = count > 1 and len(fields) > _MOST_NUMBERS and set(fields[count:_MOST_NUMBERS]) <= {"0", "1"}
    return fields[_MOST_NUMBERS if is_four else count :]


def _is_run_together(word: str, phones: list[str]) -> bool:
    return (
        len(phones) == 1 and word[:1].isalpha() and not phones[0].isupper() and len(segments(phones[0])) > 2
    )


def _entries(lines: Sequence[_Line], path: Path) -> list[tuple[str, list[str]]]:
    """The words and their phones in the lines of one file or sheet."""
    entries, blank = [], []
    firsts = [fields[0] for _, _, fields in lines if fields]
    all_weighted = len(firsts) > 1 and all(first == "1" or _DECIMAL.fullmatch(first) for first in firsts)
    for number, word, fields in lines:
        phones = _after_numbers(fields, all_weighted) if fields else []
        if not word:
            raise InputError(f"{path}, line {number}: there is no word. Begin the line with it.")
        if fields and not phones:
            raise InputError(f"{path}, line {number}: '{word}' has numbers and no phones. Add its phones.")
        if stray := next(filter(_DECIMAL.fullmatch, phones), None):
            raise InputError(
                f"{path}, line {number}: {stray} stands among the phones. Write the word, any probability, "
                "and then the phones."
            )
        for said in variants(" ".join(phones)):
            enclosed = _ENCLOSED.fullmatch(said)
            if phones := (enclosed[1] or enclosed[2] if enclosed else said).split():
                entries.append((_VARIANT.sub("", " ".join(word.split())), phones))
            else:
                blank.append(number)
    if blank:
        log.warning(
            "%s, line %d: the word has no phones; write them after it. Left out %d such words",
            *(path, blank[0], len(blank)),
        )
    joined = sum(_is_run_together(*entry) for entry in entries)
    if joined:
        log.warning("%s: %d pronunciations have no spaces, so each symbol is taken for a phone", path, joined)
    is_usual = joined > len(entries) / 2
    return [
        (word, segments("".join(phones)) or phones if is_usual or _is_run_together(word, phones) else phones)
        for word, phones in entries
    ]


def read_lexicon(path: Path, encoding: str | None = None) -> Lexicon:
    """Probabilities are passed over. So is a word with no pronunciation yet, with a warning."""
    noted: list[str] = []
    parts = _parts(path, encoding, noted)
    if noted:
        log.warning("%s: passed over %d cells beside the phones, such as '%s'", path, len(noted), noted[0])
    if not any(fields for lines in parts.values() for _, _, fields in lines):
        raise InputError(
            f"{path} has no pronunciations. After each word, write a tab and its phones, with spaces between."
        )
    lexicon: Lexicon = {}
    for word, phones in (entry for place, lines in parts.items() for entry in _entries(lines, place)):
        if phones not in lexicon.setdefault(word, []):
            lexicon[word].append(phones)
    return lexicon


def write_lexicon(path: Path, lexicon: Mapping[str, Sequence[Sequence[str]]]) -> None:
    write_lines(path, (f"{word}\t{' '.join(phones)}" for word, said in lexicon.items() for phones in said))


def folded(lexicon: Lexicon, orthography: Orthography = PLAIN) -> Lexicon:
    """With words as the text spells them. The pronunciations of one that was so come first."""
    joined: Lexicon = {}
    fold = orthography.fold
    for word in sorted(lexicon, key=lambda word: word != fold(word)):
        said = joined.setdefault(fold(word), [])
        said += [phones for phones in lexicon[word] if phones not in said]
    return joined
