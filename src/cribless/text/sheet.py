"""The rows of a text file, or of a workbook's first sheet."""

import io
import zipfile
from pathlib import Path

from cribless.errors import InputError
from cribless.text.encodings import decode
from cribless.text.textfile import read_bytes, split_lines


def read_sheet(path: Path, encoding: str | None = None) -> list[str]:
    """A workbook's cells are joined by tabs, so that a line's number is its row's."""
    raw = read_bytes(path)
    if not raw.startswith(b"PK\x03\x04"):
        return split_lines(decode(raw, path, encoding))
    import openpyxl

    try:
        sheet = openpyxl.load_workbook(io.BytesIO(raw), data_only=True).worksheets[0]
    except (zipfile.BadZipFile, KeyError, OSError, ValueError, SyntaxError):
        raise InputError(f"{path} is no Excel workbook, or is damaged. Save it as .xlsx or as CSV.") from None
    rows = sheet.iter_rows(values_only=True)
    return ["\t".join(" ".join(str("" if cell is None else cell).split()) for cell in row) for row in rows]
