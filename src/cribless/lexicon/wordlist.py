"""Lists of words, with or without counts."""

import re
from pathlib import Path

from cribless.data.sheet import read_sheet
from cribless.data.table import unquoted
from cribless.errors import InputError

_COUNTED = re.compile(r"(.*?\S)[ \t,;]+(\d+(?:\.\d+)?(?:e[-+]?\d+)?)")


def read_words(path: Path, encoding: str | None = None) -> dict[str, float]:
    """Each word, as it is spelt there, with its count or else 1. Of several columns, the first is read."""
    counts: dict[str, float] = {}
    lines = [line for raw in read_sheet(path, encoding) if (line := raw.strip())]
    has_counts = sum(line[-1].isdigit() for line in lines) > len(lines) / 2
    for line in lines:
        counted = _COUNTED.fullmatch(line) if has_counts else None
        word = unquoted((counted[1] if counted else line).partition("\t")[0].strip())
        if word.strip(",;"):
            counts[word] = counts.get(word, 0.0) + (float(counted[2]) if counted else 1.0)
    if not counts:
        raise InputError(f"{path} holds no words. Write one on each line.")
    return counts


def has_more_than_words(path: Path) -> bool:
    """Whether a file may hold a speaker's pronunciations, which must not be overwritten."""
    return path.is_file() and bool(re.search(rb"[ \t,;\0]", path.read_bytes()))
