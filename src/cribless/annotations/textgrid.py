"""Praat's TextGrid text files."""

import re
from collections.abc import Iterator
from pathlib import Path

from cribless.annotations.tiers import Interval, Tiers
from cribless.errors import InputError
from cribless.text.textfile import read_lines

# Praat reads only strings, free-standing numbers and flags, so one reader serves the long and the short form.
_ITEM = re.compile(r'"((?:[^"]|"")*)"|![^\n]*|(?<![^\s=])([-+]?[\d.]+(?:[eE][-+]?\d+)?|<\w+>)(?!\S)')


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _filled(intervals: list[Interval], seconds: float) -> Iterator[Interval]:
    """A tier covers all the time, with empty intervals in the gaps."""
    reached = 0.0
    for interval in intervals:
        if interval.start > reached:
            yield Interval(reached, interval.start, "")
        yield interval
        reached = interval.end
    if reached < seconds:
        yield Interval(reached, seconds, "")


def textgrid_lines(tiers: Tiers, seconds: float) -> Iterator[str]:
    """The lines of a long-form TextGrid of these tiers, for a recording of so many seconds."""
    seconds = max(round(seconds, 3), 0.001, *(tier[-1].end for tier in tiers.values() if tier))
    yield from ('File type = "ooTextFile"', 'Object class = "TextGrid"', "")
    yield from ("xmin = 0", f"xmax = {seconds}", "tiers? <exists>", f"size = {len(tiers)}", "item []:")
    for number, (name, tier) in enumerate(tiers.items(), 1):
        intervals = list(_filled(tier, seconds))
        head = ['class = "IntervalTier"', f"name = {_quoted(name)}", "xmin = 0", f"xmax = {seconds}"]
        yield f"    item [{number}]:"
        yield from (" " * 8 + line for line in (*head, f"intervals: size = {len(intervals)}"))
        for place, interval in enumerate(intervals, 1):
            body = (f"xmin = {interval.start}", f"xmax = {interval.end}", f"text = {_quoted(interval.text)}")
            yield f"        intervals [{place}]:"
            yield from (" " * 12 + line for line in body)


def read_textgrid(path: Path, encoding: str | None = None) -> Tiers:
    """The intervals that have text. Point tiers are passed over."""
    content = "\n".join(read_lines(path, encoding))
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

    tiers: Tiers = {}
    try:
        if not take(1).startswith("ooTextFile") or take(1) != "TextGrid":
            raise ValueError
        number(), number()
        for _ in range(int(number()) if take(2) == "<exists>" else 0):
            kind, name, _, _, size = take(1), take(1), number(), number(), int(number())
            for _ in range(size):
                times, text = [number() for _ in range(1 + (kind == "IntervalTier"))], take(1)
                if len(times) == 2 and text.strip():
                    tiers.setdefault(name, []).append(Interval(times[0], times[1], text))
        if any(item.lastindex == 1 for item in items):  # Else a wrong size would lose text without a word.
            raise ValueError
    except (ValueError, OverflowError):
        line = content.count("\n", 0, place) + 1
        raise InputError(
            f"{path}, line {line}: not a whole TextGrid. Open it in Praat, and save it as a text file."
        ) from None
    return tiers
