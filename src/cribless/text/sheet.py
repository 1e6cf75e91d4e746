"""The rows of a text file, or of a workbook's sheets."""

import io
import warnings
import zipfile
from pathlib import Path

from cribless.errors import InputError
from cribless.text.encodings import decode
from cribless.text.textfile import split_lines
from cribless.text.unpack import Allowance, Archive, is_zip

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


def sheet_lines(raw: bytes, path: Path, encoding: str | None = None) -> list[str]:
    """The lines of a text file, or the rows of a workbook's first sheet with tabs between their cells."""
    if not is_zip(raw):
        return split_lines(decode(raw, path, encoding))
    if not zipfile.is_zipfile(io.BytesIO(raw)):
        raise _no_workbook(path)
    allowance = Allowance(path, len(raw))
    rows, *_ = read_workbook(Archive(raw, path, allowance), allowance).values()
    width = max(map(len, rows), default=0)
    allowance.spend(width * len(rows))
    return ["\t".join(row + [""] * (width - len(row))) for row in rows]
