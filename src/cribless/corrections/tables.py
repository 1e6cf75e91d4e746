"""Tables of transcripts, such as Common Voice's and Hugging Face's: a recording and a text in each row."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from cribless.annotations.tiers import STATUS
from cribless.corrections.sources import Names
from cribless.corrections.times import read_spans, refuse_unread_times, time_columns
from cribless.errors import InputError
from cribless.text.encodings import NotText
from cribless.text.formats.columns import choose_columns
from cribless.text.formats.document import Taken, listed, shown
from cribless.text.formats.picker import Picker
from cribless.text.formats.roles import role_of
from cribless.text.formats.tables import Table, json_table, separated_table, table_of
from cribless.text.formats.tiers import Interval, Role, Untimed, annotation, seconds
from cribless.text.sheet import sheet_place
from cribless.text.table import find_table, without_html
from cribless.text.textfile import split_fields

_FILE = re.compile(
    r"path|file([ _]?(name|path))?|audio([ _.]?(file)?[ _]?(path|name)?)|wav(_filename)?", re.I
)
_TEXT = "sentence|text|transcript(ion)?"
_VERSION_COLUMN, _VERSION = "format_version", 1  # Of the file that report.html saves.
_SAMPLE = 200  # Rows that tell which column names the recordings.


class Line(NamedTuple):
    """What a row or a line says, and the name that it gives of its recording or utterance."""

    key: str
    said: Interval
    status: str = ""  # As on the tier of that name.


def _begins_with_times(line: str) -> bool:
    """Whether a start and an end follow a line's key. Two whole numbers and spaces may be words."""
    fields = split_fields(line)[1:3]
    is_marked = "\t" in line or not "".join(fields).isdecimal()
    return len(fields) == 2 and is_marked and all(seconds(field) is not None for field in fields)


def _with_first_row(table: Table, names: Names) -> Table:
    """What passed for a header is the first row, if it names a recording."""
    if table.format == "JSON" or "1" in table.columns or not any(map(names.utterances, table.columns)):
        return table
    numbered = enumerate(table.columns.items(), 1)
    return Table(table.format, {str(number): [name, *cells] for number, (name, cells) in numbered})


def transcript_table(lines: Sequence[str], path: Path, names: Names, picker: Picker) -> Table | None:
    """The table that the lines hold, or None for Kaldi text and for prose."""
    head = [line.strip() for line in lines[:_SAMPLE] if line.strip()]
    if head and names.utterances(split_fields(head[0])[0]):
        if all(map(_begins_with_times, head)):
            raise InputError(
                f"{path} seems to have times in its columns 2 and 3, and has no header. Save it as a table "
                "with the columns file_name, start, end and transcription."
            )
        rows = [line.split("\t") for line in head]
        # Kaldi allows a tab after the key, and between the words too.
        if max(map(len, rows)) <= 2 or all(len(cell.split()) <= 1 for row in rows for cell in row):
            return None
    if table := json_table(lines, path) or separated_table(lines, path, picker.patterns):
        return _with_first_row(table, names)
    found = find_table(lines, (_FILE.pattern, _TEXT), path)  # Its rows are too uneven to tell it by.
    return found and table_of("Table", [found[0], *(cells for _, cells in found[1])], picker.patterns)


def _key_column(table: Table, names: Names) -> str | None:
    if named := next(filter(_FILE.fullmatch, table.columns), None):
        return named
    hits = {
        name: sum(bool(cell and names.utterances(cell[:1000])) for cell in set(cells[:_SAMPLE]))
        for name, cells in table.columns.items()
    }
    return max(hits, key=hits.__getitem__) if any(hits.values()) else None


def _statuses(table: Table, path: Path) -> list[str]:
    """Each row's status, if report.html saved the table. Other tables mean other things by that word."""
    if not {STATUS, _VERSION_COLUMN} <= table.columns.keys():
        return []
    if any(cell.isdecimal() and int(cell[:9]) > _VERSION for cell in table.columns[_VERSION_COLUMN]):
        raise InputError(f"{path} has a newer format than this release reads. Update cribless.")
    return [cell.strip() for cell in table.columns[STATUS]]


def _check_single(lines: Sequence[Line], path: Path, names: Names) -> None:
    """Refuse a second text with no times for one recording."""
    seen = set()
    for key, said, _ in lines:
        if isinstance(said, Untimed) and said.text and names.utterances(key):
            if key in seen:
                raise InputError(
                    f"{path}: {shown(key)} has more than one text. Keep one row for it, or give each its "
                    "times in the columns start and end."
                )
            seen.add(key)


def table_lines(
    table: Table, path: Path, names: Names, picker: Picker, own: str | None
) -> tuple[list[Line], Taken]:
    """A table's rows, and which column was taken. With times, they may all be of the recording `own`."""
    key, times = _key_column(table, names), time_columns(table)
    if key is None and not (own and times):
        raise NotText(
            f"{path} is a table with the columns {listed(table.columns)}, and none names a recording. It "
            f"needs the columns {'start, end' if own else 'file_name'} and transcription."
        )
    statuses = _statuses(table, path)
    used = [*filter(None, [key]), *times, *([STATUS, _VERSION_COLUMN] if statuses else [])]
    taken = choose_columns(table, picker, path, used)
    keys = [
        # Hugging Face's paths begin at the table's folder.
        name if not name or names.utterances(name) else names.recording(path.parent / name) or name
        for name in (table.columns[key] if key else [own or ""] * len(table.columns[times[0]]))
    ]
    plain = str.strip if statuses else without_html  # The report's page saves just what was typed.
    texts = [list(map(plain, table.columns[column])) for column in taken.names]
    spoken = (row for row in range(len(keys)) if any(column[row] for column in texts))
    rows = {row: extent for row in spoken if (extent := names.extent(keys[row]))}
    if not times:
        refuse_unread_times(table, rows, [*used, *taken.names], path)
    spans = read_spans(table, rows, path) if times else {}
    lines = []
    for column in texts:
        for row, text in enumerate(column):
            start, end = spans.get(row, (None, None))
            lines.append(
                Line(keys[row], annotation(start, end, text, row), statuses[row] if statuses else "")
            )
    _check_single(lines, path, names)
    return lines, taken


def _content(line: Line) -> tuple[str, Interval | str]:
    return line.key, line.said.text if isinstance(line.said, Untimed) else line.said


def workbook_lines(
    sheets: Mapping[str, list[list[str]]], path: Path, names: Names, picker: Picker
) -> tuple[list[Line], Taken]:
    """The rows of every sheet that has transcripts. The other sheets are named among what was passed over.

    Where some sheet has a column of text by name, no column is guessed in another, which may list speakers.
    """
    filled = {name: rows for name, rows in sheets.items() if any(map(any, rows))} or {"": []}
    tables = {
        n: _with_first_row(table_of("XLSX", rows, picker.patterns), names) for n, rows in filled.items()
    }
    owns = {name: names.recording(path.parent / f"{name}.xlsx") or names.recording(path) for name in tables}
    named = [
        name
        for name, table in tables.items()
        if (owns[name] or _key_column(table, names))
        and (
            picker.pick(list(table.columns)) or any(role_of(column) <= Role.TEXT for column in table.columns)
        )
    ]
    lines, taken, faults = list[Line](), {}, []
    for name in named or tables:
        try:
            place = sheet_place(path, name, len(tables))
            rows, taken[name] = table_lines(tables[name], place, names, picker, owns[name])
        except NotText as fault:
            faults.append(fault)
            continue
        earlier = set(map(_content, lines))  # One sheet may gather the rows of the others.
        lines += [row for row in rows if _content(row) not in earlier]
    if not taken:
        sheet_names = f" Its sheets are {listed(tables)}." * (len(tables) > 1)
        raise NotText(f"{faults[0]}{sheet_names}")
    _check_single(lines, path, names)
    passed = [f"the sheet {name}" for name in tables if name not in taken]
    passed += [column for one in taken.values() for column in one.passed]
    columns = [column for one in taken.values() for column in one.names]
    return lines, next(iter(taken.values()))._replace(names=columns, passed=passed)
