"""The text of a word processor's file: DOCX, ODT or RTF."""

from collections.abc import Iterator
from pathlib import Path

from striprtf.striprtf import rtf_to_text

from cribless.errors import InputError
from cribless.text.textfile import split_lines
from cribless.text.unpack import Archive
from cribless.text.xmlfile import Element, parse_xml

BODIES = {"word/document.xml": "DOCX", "content.xml": "ODT"}  # Their tags are named alike.
_PARAGRAPHS = {"p", "h"}
_GAPS = {"s", "tab", "br", "cr", "line-break"}
# Deleted text, field codes, comments' authors, footnote numbers, and a text box's second copy.
_UNREAD = {"del", "moveFrom", "instrText", "tracked-changes", "annotation", "note-citation", "Fallback"}
# The place and size of a picture or a text box, and the description of a picture.
_UNREAD |= {"positionH", "positionV", "sizeRelH", "sizeRelV", "title", "desc"}


def _text(element: Element) -> Iterator[str]:
    if element.tag not in _UNREAD:
        edge = "\n\n" if element.tag in _PARAGRAPHS else " " if element.tag in _GAPS else ""
        yield edge + ("-" if element.tag == "noBreakHyphen" else element.text or "")
        for child in element:
            yield from _text(child)
            yield child.tail or ""
        yield edge


def office_lines(archive: Archive, body: str) -> list[str]:
    """The lines of a DOCX or ODT file, whose text is in the part named `body`."""
    return split_lines("".join(_text(parse_xml(archive.read(body), archive.path, BODIES[body]))))


def rtf_lines(raw: bytes, path: Path) -> list[str]:
    """The lines of an RTF file, with a blank one after each paragraph."""
    try:
        text = rtf_to_text(raw.decode("latin-1"), errors="replace")
    except (ValueError, LookupError, TypeError, OverflowError):
        raise InputError(f"{path} is a damaged RTF file. Save it again, as DOCX or plain text.") from None
    # RTF writes a character beyond U+FFFF as two halves.
    whole = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return split_lines(whole.replace("\n", "\n\n"))
