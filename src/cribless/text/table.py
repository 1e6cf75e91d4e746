"""Tables with a header, as programs and spreadsheets save and open them."""

import csv
import html
import re
from collections.abc import Iterable, Iterator, Sequence
from html.entities import html5
from pathlib import Path

from lxml.html import defs

from cribless.errors import InputError
from cribless.files import write_lines

_SEPARATORS = "\t,;"
_TITLE_LINES = 20  # The header may come after so many.
_QUOTED = re.compile(r'"(?:[^"]|"")*"')
csv.field_size_limit(2**31 - 1)  # A cell may hold a whole article.
Row = tuple[int, list[str]]  # With the number of its line.
ENTITY = re.compile(r"&(?:[A-Za-z]\w{1,30}|#\d{1,7}|#[xX][\da-fA-F]{1,6});")
# Attributes need their values, so that a note such as <a door slams> is no tag.
_TAG = re.compile(
    r"""</?([a-z][\w:]*+)(?:\s++[\w:-]++\s*+=\s*+(?:"[^"<]*+"|'[^'<]*+'|[^\s<>]++))*+\s*+/?>""", re.I
)
_UNSEEN = re.compile(r"<!--[^<>]*+>|<(script|style|del|rt|rp)\b[^<>]*+>[^<]*+</\1>", re.I)
_INLINE = defs.font_style_tags | defs.phrase_tags | {"a", "bdi", "bdo", "font", "mark", "nobr", "q", "rb"}
_INLINE |= {"ruby", "span", "sub", "sup", "wbr"}


def unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if _QUOTED.fullmatch(cell) else cell


def without_html(cell: str) -> str:
    """A cell's text without HTML's tags and entities. Other words in angle brackets, such as <unk>, stay."""

    def entity(found: re.Match[str]) -> str:
        return html.unescape(found[0]) if found[0][1] == "#" or found[0][1:] in html5 else found[0]

    def gap(tag: re.Match[str]) -> str:
        name = tag[1].lower()
        return "" if name in _INLINE else " " if name in defs.tags or name == "o:p" else tag[0]

    return _TAG.sub(gap, _UNSEEN.sub("", ENTITY.sub(entity, cell))).strip()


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
