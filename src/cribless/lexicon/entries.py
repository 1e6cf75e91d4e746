"""Lexicons in Kaldi's, CMUdict's, WikiPron's and the Montreal Forced Aligner's forms, or spreadsheets."""

import logging
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from cribless.corpora.ipa import segments
from cribless.errors import InputError
from cribless.files import write_lines
from cribless.text.sheet import read_sheet
from cribless.text.table import find_table, split_rows, unquoted
from cribless.text.words import fold

log = logging.getLogger(__name__)

Lexicon = dict[str, list[list[str]]]  # Each word's pronunciations, in the file's order.
_Line = tuple[int, str, list[str]]  # Its number, its word, and the fields after that.
_HEADER = ("words?|spelling|orthography|graphemes?", "pron.*|phones?|phonemes?|ipa|transcription")
_DECIMAL = re.compile(r"\d*\.\d+(e[-+]?\d+)?|\d+e-\d+")  # A bare digit may be a phone of X-SAMPA.
_CELLS = re.compile(r'(?:"[^"]*"|[^\s,;"]*) *([,;])')
_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_ENCLOSED = re.compile(r"/([^/]+)/|\[([^][]+)\]")
_MOST_NUMBERS = 4  # A probability, and three figures for the silence around the word.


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
            word, *cells = (unquoted(cell.strip()) for cell in line.split("\t"))
            word, *numbers = re.split(r" +(?=\d*\.\d)", word)
            yield number, word, _fields([*numbers, *cells], noted)
        else:
            word, *fields = line.split()
            yield number, word, fields[: fields.index("#")] if "#" in fields[1:-1] else fields


def _lines(path: Path, encoding: str | None, noted: list[str]) -> list[_Line]:
    lines = ["" if line.startswith((";;;", "# ")) else line for line in read_sheet(path, encoding)]
    if table := find_table(lines, _HEADER, path):
        word, said = (next(n for n, name in enumerate(table[0]) if re.fullmatch(p, name)) for p in _HEADER)
        return [(number, cells[word], cells[said].split()) for number, cells in table[1]]
    filled = [line for line in lines if re.search(r"[\s,;]", line.strip())]
    for separator, count in Counter(found[1] for found in map(_CELLS.match, filled) if found).most_common(1):
        if count > len(filled) / 2:
            rows = split_rows(lines, separator, path)
            return [(number, word, _fields(cells, noted)) for number, (word, *cells) in rows]
    return list(_plain_lines(lines, noted))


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


def read_lexicon(path: Path, encoding: str | None = None) -> Lexicon:
    """Probabilities are passed over. So is a word with no pronunciation yet, with a warning."""
    noted: list[str] = []
    lines, entries, blank = _lines(path, encoding, noted), [], []
    if noted:
        log.warning("%s: passed over %d cells after the phones, such as '%s'", path, len(noted), noted[0])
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
        if enclosed := _ENCLOSED.fullmatch(" ".join(phones)):
            phones = (enclosed[1] or enclosed[2]).split()
        if phones:
            entries.append((_VARIANT.sub("", " ".join(word.split())), phones))
        else:
            blank.append(number)
    if not entries:
        raise InputError(
            f"{path} has no pronunciations. After each word, write a tab and its phones, with spaces between."
        )
    if blank:
        log.warning(
            "%s, line %d: the word has no phones; write them after it. Left out %d such words",
            *(path, blank[0], len(blank)),
        )
    joined = sum(_is_run_together(*entry) for entry in entries)
    if joined:
        log.warning("%s: %d pronunciations have no spaces, so each symbol is taken for a phone", path, joined)
    lexicon: Lexicon = {}
    for word, phones in entries:
        if joined > len(entries) / 2 or (joined and _is_run_together(word, phones)):
            phones = segments("".join(phones)) or phones
        if phones not in lexicon.setdefault(word, []):
            lexicon[word].append(phones)
    return lexicon


def write_lexicon(path: Path, lexicon: Mapping[str, Sequence[Sequence[str]]]) -> None:
    write_lines(path, (f"{word}\t{' '.join(phones)}" for word, said in lexicon.items() for phones in said))


def folded(lexicon: Lexicon) -> Lexicon:
    """With words as the text has them, in lower case. The pronunciations of one that was so come first."""
    joined: Lexicon = {}
    for word in sorted(lexicon, key=lambda word: word != fold(word)):
        said = joined.setdefault(fold(word), [])
        said += [phones for phones in lexicon[word] if phones not in said]
    return joined
