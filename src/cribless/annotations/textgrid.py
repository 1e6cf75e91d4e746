"""Praat's TextGrid text files."""

from collections.abc import Iterator
from pathlib import Path

from cribless.annotations.tiers import Interval, Tiers
from cribless.text.formats.textgrid import parse_textgrid
from cribless.text.textfile import read_lines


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


def read_textgrid(path: Path) -> Tiers:
    """Read the intervals that have text. Point tiers are passed over."""
    return parse_textgrid(read_lines(path), path)
