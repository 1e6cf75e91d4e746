"""The rows of a text file, or of a workbook's sheets."""

import io
import logging
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path

from cribless.errors import InputError
from cribless.text.encodings import decode
from cribless.text.formats.document import listed
from cribless.text.textfile import split_lines
from cribless.text.unpack import Allowance, Archive, is_zip

log = logging.getLogger(__name__)

_MAX_ROWS = 2**20  # Excel's own limit.
_CELL_BYTES = 8  # What an empty cell takes in memory.


def _repacked(archive: Archive) -> io.BytesIO:
    """The archive without compression, so that openpyxl unpacks nothing past the limits."""
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as stored:
        for name in archive.names:
            stored.writestr(name, archive.read(name))
    return copy


def read_workbook(archive: Archive, allowance: Allowance) -> dict[str, list[list[str]]]:
    """The rows of each sheet of an XLSX file, by the sheet's name. Each cell is one line of text."""
    import openpyxl

    sheets: dict[str, list[list[str]]] = {}
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles and other unread parts.
            for sheet in openpyxl.load_workbook(
                _repacked(archive), read_only=True, data_only=True
            ).worksheets:
                sheet.reset_dimensions()  # Some programs declare a wrong size, which would hide rows.
                rows = sheets[sheet.title] = []
                for row in sheet.iter_rows(values_only=True):
                    rows.append([])
                    for cell in row:
                        rows[-1].append("" if cell is None else " ".join(str(cell).split()))
                        allowance.spend(len(rows[-1][-1]) + _CELL_BYTES)
                    if len(rows) > _MAX_ROWS:
                        raise allowance.refusal()
        if not sheets:
            raise ValueError
    except InputError:
        raise
    except Exception:  # openpyxl has no error of its own, and fails in many ways on a damaged file.
        raise _no_workbook(archive.path) from None
    return sheets


def _no_workbook(path: Path) -> InputError:
    return InputError(f"{path} is no Excel workbook, or is damaged. Save it as .xlsx or as CSV.")


def sheet_place(path: Path, sheet: str, sheets: int) -> Path:
    """What messages call one of a workbook's so many sheets."""
    return Path(f"{path}, sheet '{sheet}'") if sheets > 1 else path


def sheet_lines(
    raw: bytes, path: Path, encoding: str | None, *tests: Callable[[list[str], Path], object]
) -> dict[Path, list[str]]:
    """The lines of a text file, or of a workbook's sheets with tabs between the cells, by `sheet_place`.

    The first of `tests` that any sheet passes chooses the sheets; failing all, the first sheet is taken.
    The others are named in the log.
    """
    if not is_zip(raw):
        return {path: split_lines(decode(raw, path, encoding))}
    if not zipfile.is_zipfile(io.BytesIO(raw)):
        raise _no_workbook(path)
    allowance, sheets = Allowance(path, len(raw)), {}
    for name, rows in read_workbook(Archive(raw, path, allowance), allowance).items():
        if any(map(any, rows)):
            width = max(map(len, rows))
            allowance.spend(width * len(rows))
            sheets[name] = ["\t".join(row + [""] * (width - len(row))) for row in rows]
    places = {name: sheet_place(path, name, len(sheets)) for name in sheets}
    passing = ([name for name in sheets if test(sheets[name], places[name])] for test in tests)
    chosen = next(filter(None, passing), list(sheets)[:1])
    if others := [name for name in sheets if name not in chosen]:
        log.warning("%s: passed over sheets that lack the table's columns: %s", path, listed(others, 40))
    return {places[name]: sheets[name] for name in chosen} or {path: []}
