"""Lists of words, with or without counts."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from cribless.errors import InputError
from cribless.lexicon.dictionaries import dictionary_entries
from cribless.text.sheet import sheet_lines
from cribless.text.table import find_table, unquoted, without_html
from cribless.text.textfile import read_bytes

_NUMBER = r"\d+(?:\.\d+)?(?:[eE][-+]?\d+)?"
_COUNTED = re.compile(rf"(.*?\S)[ \t,;]+({_NUMBER})")
_HEADER = ("words?|spelling", "counts?|freq.*")


def _entries(lines: Sequence[str], path: Path) -> Iterator[tuple[str, str]]:
    if table := find_table(lines, _HEADER, path):
        word, count = (next(n for n, name in enumerate(table[0]) if re.fullmatch(p, name)) for p in _HEADER)
        for number, cells in table[1]:
            if not re.fullmatch(_NUMBER, cells[count] or "1"):
                raise InputError(f"{path}, line {number}: '{cells[count]}' is no count. Write it as in 1200.")
            yield cells[word], cells[count]
        return
    filled = list(filter(None, map(str.strip, lines)))
    has_counts = sum(line[-1].isdigit() for line in filled) > len(filled) / 2
    for line in filled:
        counted = _COUNTED.fullmatch(line) if has_counts else None
        yield (
            unquoted((counted[1] if counted else line).partition("\t")[0].strip()),
            counted[2] if counted else "",
        )


def _has_words(lines: Sequence[str], path: Path) -> bool:
    """Whether a sheet has a list's header, or else begins most of its rows with a cell of one word."""
    cells = [line.partition("\t")[0] for line in lines if line.strip()]
    return bool(find_table(lines, _HEADER, path)) or sum(len(c.split()) == 1 for c in cells) > len(cells) / 2


def _listed(path: Path, encoding: str | None) -> Iterator[tuple[str, str]]:
    raw = read_bytes(path)
    if (entries := dictionary_entries(raw, path, encoding)) is not None:
        return ((entry.word, "") for entry in entries)
    sheets = sheet_lines(raw, path, encoding, _has_words)
    return (entry for place, lines in sheets.items() for entry in _entries(lines, place))


def read_words(path: Path, encoding: str | None = None) -> dict[str, float]:
    """Each word, as it is spelt there, with its count or else 1. With no header, the first column is read."""
    counts: dict[str, float] = {}
    for cell, count in _listed(path, encoding):
        if (word := " ".join(without_html(cell).split())).strip(",;"):
            counts[word] = counts.get(word, 0.0) + float(count or 1)
    if not counts:
        raise InputError(f"{path} holds no words. Write one on each line.")
    return counts


def has_more_than_words(path: Path) -> bool:
    """Whether a file may hold a speaker's pronunciations, which must not be overwritten."""
    return path.is_file() and bool(re.search(rb"[ \t,;\0]", path.read_bytes()))
