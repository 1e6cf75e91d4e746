"""Reading Praat's TextGrid text files."""

import re
from collections.abc import Sequence
from pathlib import Path

from cribless.errors import InputError
from cribless.text.formats.tiers import Interval, TierSet
from cribless.text.formats.trigraphs import without_trigraphs

# Praat reads only strings, free-standing numbers and flags, so one reader serves the long and the short form.
_ITEM = re.compile(r'"((?:[^"]|"")*)"|![^\n]*|(?<![^\s=])([-+]?[\d.]+(?:[eE][-+]?\d+)?|<\w+>)(?!\S)')


def is_textgrid(lines: Sequence[str]) -> bool:
    """Whether the lines begin as a Praat text file does."""
    return bool(re.match(r'\s*(File type\s*=\s*)?"ooTextFile', " ".join(lines[:5])))


def parse_textgrid(lines: Sequence[str], path: Path) -> TierSet:
    """The intervals that have text, with trigraphs as Praat shows them. Point tiers are passed over."""
    content = "\n".join(lines)
    items, place = (item for item in _ITEM.finditer(content) if item.lastindex), 0

    def take(group: int) -> str:
        nonlocal place
        item = next(items, None)
        place = item.start() if item else len(content)
        if not item or item.lastindex != group:
            raise ValueError
        return item[group].replace('""', '"')

    def number() -> float:
        return float(take(2))

    tiers = TierSet("TextGrid")
    try:
        if not take(1).startswith("ooTextFile") or take(1) != "TextGrid":
            raise ValueError
        number(), number()
        for _ in range(int(number()) if take(2) == "<exists>" else 0):
            kind, name, _, _, size = take(1), take(1), number(), number(), int(number())
            for _ in range(size):
                times, text = [number() for _ in range(1 + (kind == "IntervalTier"))], take(1)
                if len(times) == 2:
                    tiers.add(name, Interval(times[0], times[1], without_trigraphs(text)))
        if any(item.lastindex == 1 for item in items):  # Else a wrong size would lose text without a word.
            raise ValueError
    except (ValueError, OverflowError):
        line = content.count("\n", 0, place) + 1
        raise InputError(
            f"{path}, line {line}: not a whole TextGrid. Open it in Praat, and save it as a text file."
        ) from None
    return tiers
