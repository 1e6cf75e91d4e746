"""The times in a table of transcripts. They are read or refused, lest a span's text label a whole clip."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from cribless.errors import InputError
from cribless.text.formats.document import listed, shown
from cribless.text.formats.roles import role_of
from cribless.text.formats.tables import Table
from cribless.text.formats.tiers import Role, seconds

_START, _END = "start|begin(ning)?|onset|offset|from|[tx]min", "end|stop|finish|offset|to|until|[tx]max"
_DURATION = "dur(ation)?|length"
_UNITS = {"ss|s|sec(ond)?s?": 1.0, "ms|msecs?|milli(second)?s": 0.001}  # ELAN's "ss.msec" is in seconds.
_FILLER = "times?|timestamps?|timecode|ts|t|at|in|hh?|mm|seg(ment)?|utt(erance)?|audio"
_OTHER_NUMBERS = re.compile(
    r"vote|count|score|rate|conf|prob|snr|[wc]er$|year|chapter|verse|page|num|size", re.I
)
_WITH_UNIT = re.compile(r"(.*?\d) ?([a-z]+)\.?")
_EXPONENT = re.compile(r"\d+([.,]\d+)?e[-+]?\d\d?")
_RANGE = re.compile(r"[\[(]?([\d.,:]+) ?(?:-->|[-–;]|, |to) ?([\d.,:]+)[\])]?")
_SCALES = (1, 1e-3, 1 / 16_000, 1 / 48_000)  # Seconds to a unit, for times of which nothing else is known.
_SLACK = 1.0  # Seconds, by which a rounded time may miss.
_SHORTEST = 0.1  # Seconds.
_SAMPLE = 200  # Rows.
_CURE = "Name the columns of times start and end, for seconds, or start_ms and end_ms"


class Extent(NamedTuple):
    """The seconds of what a row names: of its speech, from the first to the last; and of its recording."""

    speech: float
    recording: float


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(?=time))", " ", name[:200])
    return re.findall(r"[^\W_]+", spaced.lower())


def _unit(words: Sequence[str]) -> float | None:
    return next((unit for name, unit in _UNITS.items() if any(re.fullmatch(name, w) for w in words)), None)


def _time(cell: str, unit: float = 1.0) -> float | None:
    """The seconds in a cell such as 1.5, 1,5, 2.5E-01, 250 ms or 0:01.5. None if it is no time."""
    cell = unicodedata.normalize("NFKC", cell[:100]).strip().lower()
    if (marked := _WITH_UNIT.fullmatch(cell)) and (own := _unit([marked[2]])):
        cell, unit = marked[1], own
    if unit < 1 and re.fullmatch(r"\d{1,3},\d{3}", cell):
        return None  # The comma may as well mark thousands.
    time = float(cell.replace(",", ".")) if _EXPONENT.fullmatch(cell) else seconds(cell)
    return time if time is None or ":" in cell else time * unit


def _mostly(passes: Sequence[bool]) -> bool:
    return sum(passes) > len(passes) / 2


def _named(table: Table, meaning: str) -> list[str]:
    """The columns that are named by `meaning`, with no word beside it but a unit or a word such as time."""
    found, known = [], "|".join([_FILLER, *_UNITS])
    for name, cells in table.columns.items():
        rest = " ".join(word for word in _words(name) if not re.fullmatch(known, word))
        # From and to may as well hold languages or people.
        is_other = rest in ("from", "to") and all(_time(cell) is None for cell in cells)
        if re.fullmatch(meaning, rest) and any(cells) and not is_other:
            found.append(name)
    return found


def time_columns(table: Table) -> list[str]:
    """The names of the column of starts and of that of ends or durations; or no names, without both."""
    starts = sorted(_named(table, _START), key=lambda name: "offset" in _words(name))[:1]
    ends = [name for name in _named(table, _END) + _named(table, _DURATION) if name not in starts]
    return starts + ends[:1] if starts and ends else []


def _is_whole(duration: float | None, extent: Extent) -> bool:
    return duration is None or duration > extent.speech - _SLACK


def _suspects(table: Table, rows: Mapping[int, Extent], taken: Collection[str]) -> list[str]:
    """The columns that seem to give times within the recordings, though not as a start and an end."""
    sample = list(rows)[:: 1 + len(rows) // _SAMPLE]

    def holds(test: Callable[..., bool], *names: str) -> bool:
        """Whether most of the rows that fill these columns pass a test of their extent and cells."""
        cells = ((rows[row], *(table.columns[name][row] for name in names)) for row in sample)
        return _mostly([test(*row) for row in cells if all(row)])

    def is_clock(extent: Extent, cell: str) -> bool:
        ranged = _RANGE.fullmatch(cell[:100])
        time = _time(ranged[2] if ranged else cell)
        return bool(ranged or ":" in cell) and time is not None and time < extent.recording + _SLACK

    def is_span(extent: Extent, first: str, second: str) -> bool:
        start, end = _time(first) or 0.0, _time(second) or 0.0
        return any(end * s >= _SHORTEST and max(start, end) * s < extent.recording + _SLACK for s in _SCALES)

    def is_rising(_: Extent, first: str, second: str) -> bool:
        return (_time(first) or 0.0) < (_time(second) or 0.0)

    durations = _named(table, _DURATION)
    others = [
        name
        for name in table.columns
        if name not in (*taken, *durations)
        and role_of(name) != Role.OTHER
        and not _OTHER_NUMBERS.search(name)
    ]
    numeric = [name for name in others if holds(lambda _, cell: _time(cell) is not None, name)]
    found = {name for name in others if holds(is_clock, name)}
    found |= {name for name in _named(table, _END) + _named(table, _START) if name not in (*taken, *numeric)}
    for name in numeric:
        is_timed = any(re.fullmatch(f"{_START}|{_END}|time|timestamp", word) for word in _words(name))
        if is_timed and any(0 < (_time(table.columns[name][row]) or 0) < 1e9 for row in rows):
            found.add(name)  # A greater number is a date.
    places = {name: place for place, name in enumerate(table.columns)}
    for pair in combinations(numeric[:20], 2):
        if holds(is_span, *pair) and (places[pair[1]] - places[pair[0]] == 1 or holds(is_rising, *pair)):
            found.update(pair)
    for name in (name for name in durations if "length" not in _words(name)):  # That may count words.
        unit = _unit(_words(name)) or 1.0
        if not all(_is_whole(_time(table.columns[name][row], unit), rows[row]) for row in rows):
            found.add(name)
    return [name for name in table.columns if name in found]


def refuse_unread_times(table: Table, rows: Mapping[int, Extent], taken: Collection[str], path: Path) -> None:
    """Raise InputError if a table with no `time_columns` seems to have times. `taken` have another use."""
    if suspects := _suspects(table, rows, taken):
        raise InputError(
            f"{path} has the columns {listed(table.columns, 40)}. There seem to be times in "
            f"{listed(suspects)}, but no start and end can be told. {_CURE}; or if each text is a whole "
            "recording's, delete those columns."
        )


def read_spans(table: Table, rows: Mapping[int, Extent], path: Path) -> dict[int, tuple[float, float]]:
    """The start and end in seconds of each of these rows, from the table's `time_columns`.

    A row with no start, whose duration is that of all its recording's speech, is left out: it needs no times.
    """
    first, second = time_columns(table)
    is_duration = second in _named(table, _DURATION)
    stated = _unit(_words(first)), _unit(_words(second))
    units = {
        first: stated[0] or (not is_duration and stated[1]) or 1.0,
        second: stated[1] or stated[0] or 1.0,
    }
    spans = {}
    for row, extent in rows.items():
        place = f"{path}, row {row + 1} below the header"
        start, end = times = [_time(table.columns[name][row], unit) for name, unit in units.items()]
        for name, time in zip(units, times, strict=True):
            if time is None and (cell := table.columns[name][row]):
                raise InputError(
                    f"{place}: '{shown(cell)}' in the column {name} is no time. Write it as in 12.5."
                )
        if start is not None and end is not None:
            spans[row] = start, end + start * is_duration
        elif not (is_duration and end is not None and _is_whole(end, extent)):
            raise InputError(f"{place}: it has a text but lacks a time. Fill in both {first} and {second}.")
    if _mostly([end > 2 * rows[row].recording + _SLACK for row, (_, end) in spans.items()]):
        raise InputError(
            f"{path}: the times in {first} and {second} lie far past the recordings' ends. {_CURE}; and "
            "check that the table is of this audio."
        )
    return spans
