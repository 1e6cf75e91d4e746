"""Tables with a header, as programs and spreadsheets save and open them."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from cribless.errors import InputError
from cribless.files import write_lines

_SEPARATORS = "\t,;"
_TITLE_LINES = 20  # The header may come after so many.
_QUOTED = re.compile(r'"(?:[^"]|"")*"')
csv.field_size_limit(2**31 - 1)  # A cell may hold a whole article.
Row = tuple[int, list[str]]  # With the number of its line.


def unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if _QUOTED.fullmatch(cell) else cell


def split_rows(lines: Sequence[str], separator: str, path: Path, first: int = 1) -> Iterator[Row]:
    """Where tabs alone give every line as many cells, a lone quotation mark is text, as in Common Voice."""
    filled = [(number, line) for number, line in enumerate(lines, first) if line.strip(f' "{separator}')]
    if separator == "\t" and len({line.count("\t") for _, line in filled}) == 1:
        yield from (
            (number, [unquoted(cell.strip()) for cell in line.split("\t")]) for number, line in filled
        )
        return
    reader, number = csv.reader((f"{line}\n" for line in lines), delimiter=separator, strict=True), first
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield number, [cell.strip() for cell in cells]
            number = first + reader.line_num
    except csv.Error:
        raise InputError(
            f"{path}, line {number}: its quotation marks do not pair up. Give each row all its cells."
        ) from None


def find_table(
    lines: Sequence[str], columns: Sequence[str], path: Path
) -> tuple[list[str], list[Row]] | None:
    """The header, in lower case, and the rows below; if a header has a name for each of these patterns."""
    for place, line in enumerate(lines[:_TITLE_LINES]):
        for separator in _SEPARATORS:
            header = [unquoted(cell.strip()).strip().lower() for cell in line.split(separator)]
            if all(any(re.fullmatch(pattern, name) for name in header) for pattern in columns):
                body = [line for line in lines[place:] if line.strip() != "```"]
                (_, header), *rows = split_rows(body, separator, path, place + 1)
                for number, cells in rows:
                    if any(cells[len(header) :]):
                        raise InputError(
                            f"{path}, line {number}: more cells than columns. Put text in quotes."
                        )
                return [name.lower() for name in header], [
                    (number, cells + [""] * (len(header) - len(cells))) for number, cells in rows
                ]
    return None


def _as_text(cell: str) -> str:
    """On one line; and never a formula to a spreadsheet, which takes a leading apostrophe to mean text."""
    cell = " ".join(re.sub(r"[\0-\x1f\x7f]", " ", cell).split())
    cell = f"'{cell}" if cell.startswith(("=", "+", "-", "@")) else cell
    return '"' + cell.replace('"', '""') + '"' if '"' in cell else cell


def row_lines(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    """The lines of a table with tabs, whose cells may hold anything that a person typed."""
    return ("\t".join(map(_as_text, row)) for row in (header, *rows))


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Write the table of `row_lines`."""
    write_lines(path, row_lines(header, rows))
