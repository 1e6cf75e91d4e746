"""Tables of transcripts, such as Common Voice's and Hugging Face's: a recording and a text in each row."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from cribless.annotations.tiers import STATUS
from cribless.corrections.sources import Names
from cribless.errors import InputError
from cribless.text.encodings import NotText
from cribless.text.formats.columns import choose_columns
from cribless.text.formats.document import Taken, listed, shown
from cribless.text.formats.picker import Picker
from cribless.text.formats.tables import Table, json_table, separated_table
from cribless.text.formats.tiers import Interval, annotation, seconds

_FILE = re.compile(
    r"path|file([ _]?(name|path))?|audio([ _.]?(file)?[ _]?(path|name)?)|wav(_filename)?", re.I
)
_UNIT = r"([ _]?(time|sec(ond)?s?|s|ms))?( - .*)?"  # The last is ELAN's, as in "Begin Time - msec".
_START = re.compile(rf"(start|begin|onset|offset){_UNIT}", re.I)
_END = re.compile(rf"(end|stop|offset){_UNIT}", re.I)
_VERSION_COLUMN, _VERSION = "format_version", 1  # Of the file that report.html saves.
_SAMPLE = 200  # Rows that tell which column names the recordings.


class Line(NamedTuple):
    """What a row or a line says, and the name that it gives of its recording or utterance."""

    key: str
    said: Interval
    status: str = ""  # As on the tier of that name.


def transcript_table(lines: Sequence[str], path: Path, names: Names, picker: Picker) -> Table | None:
    """The table that the lines hold, or None for Kaldi text and for prose."""
    rows = [line.strip().split("\t") for line in lines[:_SAMPLE] if line.strip()]
    # Kaldi allows a tab after the key, and between the words too.
    has_words_only = all(len(cell.split()) <= 1 for row in rows for cell in row)
    if rows and names.utterances(rows[0][0].split()[0]) and (has_words_only or max(map(len, rows)) <= 2):
        return None
    table = json_table(lines, path) or separated_table(lines, path, picker.patterns)
    if (
        table
        and table.format != "JSON"
        and "1" not in table.columns
        and any(map(names.utterances, table.columns))
    ):
        numbered = enumerate(table.columns.items(), 1)  # What passed for a header is the first row.
        return Table(table.format, {str(number): [name, *cells] for number, (name, cells) in numbered})
    return table


def _key_column(table: Table, names: Names) -> str | None:
    if named := next(filter(_FILE.fullmatch, table.columns), None):
        return named
    hits = {
        name: sum(bool(cell and names.utterances(cell[:1000])) for cell in set(cells[:_SAMPLE]))
        for name, cells in table.columns.items()
    }
    return max(hits, key=hits.__getitem__) if any(hits.values()) else None


def _times(table: Table, path: Path) -> dict[str, list[float | None]]:
    """The starts and then the ends in seconds, by their columns' names. Empty if the table has none."""
    start = next(filter(_START.fullmatch, table.columns), "")
    end = next((name for name in table.columns if name != start and _END.fullmatch(name)), "")
    if not start or not (end := end or next((n for n in table.columns if n.lower() == "duration"), "")):
        return {}
    times: dict[str, list[float | None]] = {}
    for name in (start, end):
        if wrong := next((cell for cell in table.columns[name] if cell and seconds(cell) is None), None):
            raise InputError(
                f"{path}: '{shown(wrong)}' in the column {name} is no time. Write it as in 12.5."
            )
        unit = 1000 if name.lower().endswith(("_ms", " ms", " msec")) else 1
        times[name] = [time and time / unit for time in map(seconds, table.columns[name])]
    if end.lower() == "duration":
        pairs = zip(times[start], times[end], strict=True)
        times[end] = [None if first is None or length is None else first + length for first, length in pairs]
    return times


def _statuses(table: Table, path: Path) -> list[str]:
    """Each row's status, if report.html saved the table. Other tables mean other things by that word."""
    if not {STATUS, _VERSION_COLUMN} <= table.columns.keys():
        return []
    if any(cell.isdecimal() and int(cell[:9]) > _VERSION for cell in table.columns[_VERSION_COLUMN]):
        raise InputError(f"{path} has a newer format than this release reads. Update cribless.")
    return [cell.strip() for cell in table.columns[STATUS]]


def table_lines(table: Table, path: Path, names: Names, picker: Picker) -> tuple[list[Line], Taken]:
    """A table's rows, and which column was taken. With times, the file's name may tell the recording."""
    key, times, own = _key_column(table, names), _times(table, path), names.recording(path)
    if key is None and not (own and times):
        raise NotText(
            f"{path} is a table with the columns {listed(table.columns)}, and none names a recording. It "
            "needs the columns file_name and transcription."
        )
    statuses = _statuses(table, path)
    own_columns = [STATUS, _VERSION_COLUMN] if statuses else []
    taken = choose_columns(table, picker, path, [*filter(None, [key]), *times, *own_columns])
    lines, seen = [], set()
    for column in taken.names:
        for place, text in enumerate(table.columns[column]):
            name = table.columns[key][place] if key else own or ""
            if not names.utterances(name):  # Hugging Face's paths begin at the table's folder.
                name = names.recording(path.parent / name) or name
            start, end = [cells[place] for cells in times.values()] or (None, None)
            if start is None and text.strip() and names.utterances(name):
                if name in seen:
                    raise InputError(
                        f"{path}: {shown(name)} has more than one text. Keep one row for it, or give each "
                        "its times in the columns start and end."
                    )
                seen.add(name)
            lines.append(Line(name, annotation(start, end, text, place), statuses[place] if statuses else ""))
    return lines, taken
