"""Telling a table from prose, and reading its columns: CSV, TSV, JSON Lines, and Kaldi's keys."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

from cribless.errors import InputError
from cribless.text.encodings import NotText
from cribless.text.formats.markup import PLAIN_CURE
from cribless.text.formats.roles import are_labels, role_of
from cribless.text.formats.tiers import Role, seconds
from cribless.text.table import ENTITY, split_rows

_HEAD = 300  # Lines that tell whether a file is a table.
_TITLE_ROWS = 20
_MOST_COLUMNS = 500
_QUOTED = re.compile(r'(?<![^,;\t])"(?:[^"]|"")*+"(?![^,;\t\n])|^"(?:[^"]|"")*+"(?![^,;\t\n])', re.M)
_RULE = re.compile(r"\|?( *:?-{3,}:? *\|)+( *:?-{3,}:? *)?")  # Below the header of a Markdown table.
_GAP = re.compile(r"(?<=\w) \S++ {2,}+(?=[^\W\d])")  # After two words or more.
_CELL_EDGE = re.compile(r"[,;\t][^\s,;]")
_KEY = re.compile(r"(?=.*[A-Za-z])(?=.*(_|\d{3}|/|\.wav$))[^\s,;\"]+|\d+(-\d+){2,}")


@dataclass(frozen=True)
class Table:
    """Columns of equal length, by name. With no header, their names are their numbers, from 1."""

    format: str
    columns: dict[str, list[str]]


def _is_header(row: list[str], below: list[list[str]], wanted: Sequence[str]) -> bool:
    names = [cell for cell in row if cell]
    if any(
        name.casefold() == pattern.casefold() for name in names for pattern in wanted if not pattern.isdigit()
    ):
        return True
    if not all(
        len(name.split()) <= 4 and re.match(r"#? ?[^\W\d]|#$", name) and name[-1] not in ".?!"
        for name in names
    ):
        return False
    columns = [[cells[n] for cells in below[:_HEAD] if n < len(cells) and cells[n]] for n in range(len(row))]
    pairs = [(name, column) for name, column in zip(row, columns, strict=True) if name and column]
    # A name above a column of numbers or references is a header only if it is not one of them itself.
    if labels := [name for name, column in pairs if are_labels(column)]:
        return not any(re.search(r"\d|\.\w{3,4}$", name) for name in labels)
    if any(role_of(name) != Role.UNKNOWN and len(name.split()) <= 2 for name in names):
        return True
    is_longer = (sum(len(cell.split()) for cell in column) >= 2 * len(column) for _, column in pairs)
    return all(len(name.split()) == 1 for name in names) and any(is_longer)


def _joined_header(upper: list[str], lower: list[str], below: list[list[str]]) -> list[str] | None:
    """The names that a header of two rows gives the columns; or None if `lower` is the first row of data.

    The lower row may hold the names, below headings of groups; or only the units or parts of a time.
    """
    if any(len(cell.split()) > 3 or re.search(r"\d", cell) for cell in lower):
        return None
    columns = [list(filter(None, cells)) for cells in zip_longest(*below, fillvalue="")]
    numeric = {
        place
        for place, cells in enumerate(columns)
        if sum(seconds(cell) is not None for cell in cells) > len(cells) / 2
    }
    named = {place for place, cell in enumerate(lower) if cell}
    is_fuller = len(named) > sum(map(bool, upper))
    has_names = any(role_of(cell) <= Role.TEXT for cell in lower) and bool(is_fuller or named & numeric)
    if not has_names and not (named <= numeric and any(map(str.isalpha, "".join(lower)))):
        return None
    return [
        f"{above} {name}".strip() if not has_names or (place in numeric and "(" in above) else name or above
        for place, (above, name) in enumerate(zip_longest(upper, lower, fillvalue=""))
    ]


def table_of(name: str, rows: list[list[str]], wanted: Sequence[str] = ()) -> Table:
    """A table from its rows of cells. Titles above the header are dropped. `wanted` may name its columns."""
    rows = [row for row in rows if any(row)]
    filled = [sum(map(bool, row)) for row in rows[:_HEAD]]
    usual = Counter(filled).most_common(1)[0][0] if rows else 0
    first = next((n for n, count in enumerate(filled[:_TITLE_ROWS]) if count > 1), 0) if usual > 1 else 0
    while len(rows) > first + 2 and first < _TITLE_ROWS:
        if not (joined := _joined_header(rows[first], rows[first + 1], rows[first + 2 : _HEAD])):
            break
        first += 1
        rows[first] = joined
    has_header = bool(rows) and _is_header(rows[first], rows[first + 1 :], wanted)
    header, body = (rows[first], rows[first + 1 :]) if has_header else ([], rows)
    columns: dict[str, list[str]] = {}
    for place in range(min(max(map(len, rows), default=0), _MOST_COLUMNS)):
        title = header[place] if place < len(header) and header[place] not in columns else ""
        cells = [row[place] if place < len(row) else "" for row in body]
        if title or any(cells):
            columns[title or str(place + 1)] = cells
    return Table(name, columns)


def _has_tabs(head: list[str], is_named: bool) -> bool:
    """Whether most lines have as many tabs; or nearly all have some, between phrases or numbers."""
    rows = list(dict.fromkeys(head))
    counts = [row.count("\t") if "\t" in row.strip() else 0 for row in rows]
    usual, times = Counter(counts).most_common(1)[0]
    cells = [cell for row in rows for cell in row.split("\t") if cell.strip()]
    are_cells = (
        is_named or sum(" " in c.strip() or not re.search(r"[^\W\d]", c) for c in cells) > len(cells) / 3
    )
    is_even = times >= 0.6 * len(rows) or (are_cells and sum(map(bool, counts)) >= 0.8 * len(rows))
    return usual > 0 and is_even and (len(rows) > 1 or is_named)


def _is_separated(head: list[str], separator: str, is_named: bool) -> bool:
    """Whether nearly all rows have as many cells, and not as prose with commas or clicks might by chance.

    With `is_named`, the file's name says that it is a table, so less will do.
    """
    if separator == "\t":
        return _has_tabs(head, is_named)
    unquoted = _QUOTED.sub(lambda cell: re.sub(r"[,;|\n]", "_", cell[0][1:-1]), "\n".join(head))
    rows = list(dict.fromkeys(ENTITY.sub("_", unquoted).split("\n")))
    counts = [row.count(separator) for row in rows]
    usual = Counter(filter(None, counts)).most_common(1)[0][0] if any(counts) else -1
    if usual not in counts[:_TITLE_ROWS]:
        return False
    rows = rows[counts.index(usual) :]
    even = sum(row.count(separator) == usual for row in rows) / len(rows)
    if len(rows) < 2 or len(rows) <= len(counts) / 2 - is_named:
        return False
    if separator == "|":
        return even >= 0.9 and all(_KEY.fullmatch(row.partition("|")[0].strip()[:200]) for row in rows[1:])
    names = [cell.strip() for cell in rows[0].split(separator)]
    has_header = all(re.fullmatch(r"([\w .-]{0,29}\w)?", name) and len(name.split()) <= 2 for name in names)
    if has_header and any(role_of(name) <= Role.TEXT for name in names):
        return is_named or even >= 0.8
    spaced = sum(row.count(f"{separator} ") + row.endswith(separator) * (usual == 1) for row in rows)
    if separator != " ||| " and spaced > 0.5 * usual * len(rows) and not (is_named and has_header):
        return False
    return even >= (0.7 if is_named else 0.95) and (len(rows) > 2 or is_named or has_header)


def _is_named(path: Path) -> bool:
    return bool(re.search(r"\.[ct]sv(\.\w+)?$", path.name, re.IGNORECASE))


def refuse_uneven_table(lines: Sequence[str], path: Path) -> None:
    """Raise NotText for columns that are lined up with spaces, and for a CSV file whose rows are uneven."""
    rows = list(dict.fromkeys(line[:1000] for line in lines[:_HEAD] if line.strip()))
    gaps = Counter(gap.end() for row in rows for gap in _GAP.finditer(row))
    is_lined_up = len(rows) > 2 and max(gaps.values(), default=0) >= 0.8 * len(rows)
    if is_lined_up or (_is_named(path) and sum(bool(_CELL_EDGE.search(row)) for row in rows) > len(rows) / 2):
        raise NotText(f"{path} is a table whose columns cannot be told apart. {PLAIN_CURE}")


def _rows(lines: Sequence[str], separator: str, path: Path) -> list[list[str]]:
    unfenced = [line if line.strip() != "```" else "" for line in lines]
    try:
        return [cells for _, cells in split_rows(unfenced, separator, path)]
    except InputError:
        if separator != "\t":
            raise
        return [
            [cell.strip() for cell in line.split("\t")] for line in unfenced
        ]  # Its quotation marks are text.


def separated_table(lines: Sequence[str], path: Path, wanted: Sequence[str] = ()) -> Table | None:
    """The table that the lines hold, with tabs, commas, semicolons or bars between its cells; or None."""
    head = [line for line in lines[:_HEAD] if line.strip() and line.strip() != "```"]
    is_named = _is_named(path)
    if not head:
        return None
    if hint := re.fullmatch(r"sep=([,;\t])", head[0]):  # As Excel reads it.
        rows = split_rows(lines[lines.index(head[0]) + 1 :], hint[1], path, 2)
        return table_of("CSV", [cells for _, cells in rows], wanted)
    if any(_RULE.fullmatch(line.strip()) for line in head[1:3]) and all("|" in line for line in head[:-1]):
        marked = (line.strip().strip("|") for line in lines if not _RULE.fullmatch(line.strip()))
        return table_of("Table", [[cell.strip() for cell in line.split("|")] for line in marked], wanted)
    for separator in ("\t", " ||| ", ";", ",", "|"):
        if not _is_separated(head, separator, is_named):
            continue
        if "|" in separator:
            return table_of(
                "Table", [[cell.strip() for cell in line.split(separator)] for line in lines], wanted
            )
        table = table_of("TSV" if separator == "\t" else "CSV", _rows(lines, separator, path), wanted)
        return _checked(table, path)
    if is_named and role_of(head[0].strip('"')) <= Role.TEXT and len(head[0].split()) == 1:
        return table_of("CSV", [[line.strip()] for line in lines], wanted)
    return None


def _checked(table: Table, path: Path) -> Table:
    """Refuse rows that have more cells than the header, since their text lies in the wrong columns."""
    *named, last = table.columns or [""]
    if table.format == "CSV" and last.isdecimal() and named and not named[0].isdecimal():
        cells = table.columns[last]
        row = next((place for place, cell in enumerate(cells, 1) if cell), 0)
        if row and not all(cells):
            raise InputError(
                f"{path}, row {row} below the header: more cells than columns. Put text in quotes."
            )
    return table


def _flattened(record: dict[str, Any], above: str = "") -> Iterator[tuple[str, str]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{above}{key}.")
        elif isinstance(value, list) and all(isinstance(item, str) for item in value):
            yield above + key, (" " if all(len(item.split()) < 2 for item in value) else "\n").join(value)
        elif isinstance(value, list) and len(value) == 2 and isinstance(value[0], int | float):
            yield above + key, f"{value[0]} - {value[1]}"  # Perhaps a start and an end.
        elif isinstance(value, str | int | float):
            yield above + key, str(value)


def _records(lines: Sequence[str], path: Path) -> Iterator[Any]:
    first = next(line.strip() for line in lines if line.strip())
    if first.startswith("["):
        yield from json.loads("\n".join(lines))
        return
    for number, line in enumerate(lines, 1):
        try:
            yield from [json.loads(line)] if line.strip() else []
        except ValueError:
            if line.strip() == first:
                raise
            raise InputError(f"{path}, line {number}: not a whole JSON object. Mend or delete it.") from None


def json_table(lines: Sequence[str], path: Path) -> Table | None:
    """The table of JSON Lines or of an array of objects, or None. A nested key is named `outer.inner`."""
    if not re.match(r'\s*(\[\s*)?\{\s*"', " ".join(line[:100] for line in lines[:5])):
        return None
    try:
        records = [dict(_flattened(record)) for record in _records(lines, path)]
    except (ValueError, AttributeError, RecursionError):
        return None
    names = list(dict.fromkeys(key for record in records for key in record))[:_MOST_COLUMNS]

    def whole(text: str) -> str:
        return text.encode(errors="replace").decode()  # JSON can name half of a character.

    return Table("JSON", {whole(name): [whole(record.get(name, "")) for record in records] for name in names})


def without_keys(lines: Sequence[str]) -> list[str] | None:
    """The texts of a Kaldi text file, if each line begins with a key of its own; or else None."""
    rows = [line.split() for line in lines[: 10 * _HEAD] if line.strip()]
    keys = [row[0][:200] for row in rows]
    if len(keys) < 2 or len(set(keys)) < len(keys) or all(len(row) == 1 for row in rows):
        return None
    stems = {re.sub(r"\d+", "0", key) for key in keys}
    is_numbered = len(keys) > 2 and len(stems) == 1 and keys[0][0].isalpha()
    # Where digits or signs are letters, the other words look as much like keys as the first ones do.
    others = [word[:200] for row in rows[:_HEAD] for word in row[1:20]]
    are_keys = sum(bool(_KEY.fullmatch(key)) for key in keys) >= 0.9 * len(keys)
    if not is_numbered and not (are_keys and sum(bool(_KEY.fullmatch(w)) for w in others) < len(others) / 10):
        return None
    return ["".join(line.split(maxsplit=1)[1:]) for line in lines]
