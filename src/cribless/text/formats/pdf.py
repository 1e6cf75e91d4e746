"""The text layer of a PDF, which pypdf extracts, without running headers or words broken at line ends."""

import io
import logging
from collections import Counter
from pathlib import Path
from typing import Any

import regex

from cribless.errors import InputError
from cribless.text.encodings import NotText
from cribless.text.formats.document import Document, running_text
from cribless.text.paragraphs import mended
from cribless.text.unpack import ALWAYS_ALLOWED, Allowance

_EDGE_LINES = 2  # A running header or footer is among so many lines at a page's top or foot.
_FEWEST_PAGES = 3
_UNMAPPED = regex.compile(r"[\0-\x08\x0e-\x1f\ufffd\p{Co}\p{Cs}]|/(?:g|c|cid|uni)[\dA-F]{2,}")


def _pages(raw: bytes, path: Path, allowance: Allowance) -> list[str]:
    import pypdf

    logging.getLogger("pypdf").setLevel(logging.CRITICAL)  # It warns of each fault that it mends.
    kinds = ("zlib", "lzw", "run_length", "brotli", "array_based_stream")
    limits: dict[str, Any] = {f"{kind}_maximum_output_length": ALWAYS_ALLOWED for kind in kinds}
    pages = []
    try:
        with pypdf.apply_configuration(**limits):
            for page in pypdf.PdfReader(io.BytesIO(raw)).pages:
                if (contents := page.get_contents()) is not None:
                    allowance.spend(len(contents.get_data()))
                pages.append(page.extract_text())
                allowance.spend(len(pages[-1]))
    except InputError:
        raise
    except pypdf.errors.LimitReachedError:
        raise allowance.refusal() from None
    except Exception:  # pypdf's manual warns that a damaged file can raise any error.
        raise NotText(f"{path} is a PDF that is damaged or has a password. Save it again, as text.") from None
    return pages


def _without_furniture(pages: list[str]) -> list[str]:
    """Drop each line that, apart from its numbers, recurs at the same edge of several pages."""

    def edges(lines: list[str]) -> dict[int, tuple[bool, str]]:
        places = [n for n in range(len(lines)) if n < _EDGE_LINES or n >= len(lines) - _EDGE_LINES]
        return {n: (n < _EDGE_LINES, regex.sub(r"[\d\s]+", " ", f" {lines[n]} ")) for n in places}

    split = [[line for line in page.splitlines() if line.strip()] for page in pages]
    counts = Counter(edge for lines in split for edge in set(edges(lines).values()))
    kept = []
    for lines in split:
        furniture = {n for n, edge in edges(lines).items() if counts[edge] >= _FEWEST_PAGES or edge[1] == " "}
        kept += [line for n, line in enumerate(lines) if n not in furniture]
    # Where most lines recur, they are a refrain or a form's text.
    return kept if 2 * len(kept) >= sum(map(len, split)) else [line for lines in split for line in lines]


def pdf_text(raw: bytes, path: Path, allowance: Allowance) -> Document:
    """The lines of a PDF's pages. A scan is refused, and so is text whose font hides its characters."""
    pages = _pages(raw, path, allowance)
    text = "\n".join(_without_furniture(pages))
    letters, unmapped = sum(map(str.isalpha, text)), sum(map(len, _UNMAPPED.findall(text)))
    if unmapped > letters / 20:
        raise NotText(
            f"{path} is a PDF whose fonts do not say what their letters are. Give its source, or OCR."
        )
    if not letters:
        raise NotText(f"{path} is a PDF with no text layer, such as a scan. Run OCR on it first.")
    blank = sum(not page.strip() for page in pages)
    passed = ["running headers", "page numbers", *[f"{blank} pages with no text layer"] * (blank > 0)]
    return running_text("PDF", list(mended(_UNMAPPED.sub("\ufffd", text).split("\n"))), passed)
