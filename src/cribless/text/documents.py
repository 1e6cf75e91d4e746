"""The running text of a file: plain, from a word processor, a web page, or subtitles."""

import io
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple
from xml.etree import ElementTree

from striprtf.striprtf import rtf_to_text

from cribless.errors import InputError
from cribless.text.encodings import NotText, decode
from cribless.text.subtitles import read_subtitles, subtitle_format
from cribless.text.textfile import read_bytes, split_lines
from cribless.text.webpages import declared_encoding, is_page, read_page

_BODIES = ("word/document.xml", "content.xml")  # Of DOCX and ODT, whose tags are named alike.
_PARAGRAPHS = {"p", "h"}
_GAPS = {"s", "tab", "br", "cr", "line-break"}
# Deleted text, field codes, comments' authors, footnote numbers, and a text box's second copy.
_UNREAD = {"del", "moveFrom", "instrText", "tracked-changes", "annotation", "note-citation", "Fallback"}


class Document(NamedTuple):
    """Paragraphs have blank lines between them; but of a page, each line is one."""

    lines: list[str]
    kind: Literal["text", "page", "subtitles"] = "text"
    boilerplate: Sequence[str] = ()


def _text(element: ElementTree.Element) -> Iterator[str]:
    tag = element.tag.rpartition("}")[2]
    if tag not in _UNREAD:
        edge = "\n\n" if tag in _PARAGRAPHS else " " if tag in _GAPS else ""
        yield edge + (element.text or "")
        for child in element:
            yield from _text(child)
            yield child.tail or ""
        yield edge


def _from_archive(raw: bytes, path: Path) -> str:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if body := next((name for name in _BODIES if name in archive.namelist()), None):
                return "".join(_text(ElementTree.fromstring(archive.read(body))))
    except (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, RuntimeError):
        raise InputError(f"{path} is damaged or has a password. Save it again, as plain text.") from None
    raise NotText(f"{path} is an archive, and not a DOCX or ODT document. Unpack it, or save it as text.")


def read_document(path: Path, encoding: str | None = None) -> Document:
    """The kind of file is told from its content."""
    raw = read_bytes(path)
    if raw.startswith(b"PK\x03\x04"):
        return Document(split_lines(_from_archive(raw, path)))
    if raw.startswith(b"{\\rtf"):
        text = rtf_to_text(raw.decode("latin-1"), errors="replace")
        return Document(split_lines(text.replace("\n", "\n\n")))
    if raw.startswith((b"%PDF", b"\xd0\xcf\x11\xe0")):
        raise NotText(f"{path} is a PDF or an old Word file. Save it as plain text, DOCX, ODT or RTF.")
    if is_page(raw, path.suffix.lower()):
        paragraphs, boilerplate = read_page(decode(raw, path, declared_encoding(raw) or encoding))
        return Document(paragraphs, "page", boilerplate)
    lines = split_lines(decode(raw, path, encoding))
    if subtitle_format(text := "\n".join(lines)):
        spoken, unspoken = read_subtitles(text, path)
        return Document(spoken, "subtitles", unspoken)
    return Document(lines)
