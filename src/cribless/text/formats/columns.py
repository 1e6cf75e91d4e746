"""Choosing the column of a table that holds the language's sentences."""

from collections.abc import Collection, Sequence
from pathlib import Path

from cribless.errors import InputError
from cribless.text.encodings import NotText
from cribless.text.formats.document import Document, Taken, apart, first_line, listed
from cribless.text.formats.picker import Picker
from cribless.text.formats.roles import are_labels, is_phonetic, is_plain, role_of
from cribless.text.formats.tables import Table
from cribless.text.formats.tiers import Role
from cribless.text.table import without_html

_SAMPLE = 1000  # Cells.


def _filled(cells: Sequence[str]) -> list[str]:
    filled = [cell for cell in cells if cell.strip()]
    return list(filter(None, map(without_html, filled[:: 1 + len(filled) // _SAMPLE])))


def _has_sentences(cells: Sequence[str]) -> bool:
    """A script with no spaces has sentences too, which are longer than any word."""
    return sum(len(cell.split(maxsplit=1)) > 1 or len(cell) > 25 for cell in cells) >= len(cells) / 3


def _is_language(cells: Sequence[str]) -> bool:
    """Whether cells are words or sentences, and not numbers, references or a few labels that recur."""
    if not cells or are_labels(cells):
        return False
    return len(set(cells)) > len(cells) / 2 or sum(len(cell.split()) for cell in cells) > 2 * len(cells)


def choose_columns(table: Table, picker: Picker, path: Path, taken: Collection[str] = ()) -> Taken:
    """The columns that `picker` names; or else the one with a usual name, or the only one with sentences.

    The columns in `taken` have another use. Raises NotText if no column has sentences, and InputError, with
    the choices, if several may.
    """
    cells = {name: _filled(column) for name, column in table.columns.items() if name not in taken}
    numbers = {str(number): name for number, name in enumerate(table.columns, 1) if name in cells}
    names = picker.pick(list(cells))
    if wanted := [number for number in picker.patterns if number in numbers and number not in cells]:
        names += [numbers[number] for number in picker.pick(wanted)]
    roles = {name: role_of(name) for name in cells if cells[name]}
    usual = [name for name, role in roles.items() if role <= Role.TEXT and not are_labels(cells[name])]
    names = names or sorted(usual, key=lambda name: (is_phonetic(name), not is_plain(name), roles[name]))[:1]
    if not names:
        if picker.patterns:
            raise NotText(f"{path} is a table with no column that {picker.option} names.")
        # A short name such as gl or ps may be a language's code, and not a gloss or a part of speech.
        unnamed = [name for name in roles if roles[name] != Role.OTHER or len(name) <= 3]
        likely = [name for name in unnamed if _is_language(cells[name])]
        # Keys such as translation.qaa hold both languages of a parallel text.
        likely = likely or [name for name in roles if "." in name and _is_language(cells[name])]
        samples = {name: first_line(cells[name]) for name in roles}
        if not any(_has_sentences(cells[name]) for name in likely) and not (taken and likely):
            bare = f"has the columns {listed(table.columns)}, and no text in them" if taken else "is empty"
            raise NotText(picker.question(path, "column", samples, []) if samples else f"{path} {bare}.")
        if len(likely) > 1 or roles[likely[0]] == Role.OTHER:
            likely.sort(key=lambda name: not _has_sentences(cells[name]))
            raise InputError(picker.question(path, "column", samples, likely))
        names = likely
    passed = [name for name in roles if name not in names]
    return Taken(table.format, "column", names, passed, first_line(c for name in names for c in cells[name]))


def column_text(tables: Sequence[Table], picker: Picker, path: Path) -> Document:
    """The cells of the chosen columns of a table, or of each sheet of a workbook that has such columns."""
    lines, taken, faults = [], [], []
    for table in tables:
        try:
            chosen = choose_columns(table, picker, path)
        except NotText as fault:
            faults.append(fault)
            continue
        taken.append(chosen)
        cells = (without_html(cell) for name in chosen.names for cell in table.columns[name])
        lines += apart(line for cell in cells for line in cell.split("\n"))
    if not taken:
        raise faults[0]
    passed = [name for one in taken for name in one.passed] + [f"{len(faults)} other sheets"] * bool(faults)
    names = [name for one in taken for name in one.names]
    return Document(lines, taken=[taken[0]._replace(names=names, passed=passed)])
