"""The chapters of an EPUB book, in reading order."""

import posixpath
from urllib.parse import unquote

from cribless.text.encodings import NotText, decode
from cribless.text.formats.document import Document, apart, running_text
from cribless.text.unpack import Archive
from cribless.text.webpages import declared_encoding, read_page
from cribless.text.xmlfile import Element, parse_xml, refuse_large_parts

CONTAINER = "META-INF/container.xml"
_ENCRYPTION = "META-INF/encryption.xml"


def _part(archive: Archive, name: str) -> Element:
    return parse_xml(archive.read(name), archive.path / name, "EPUB")


def _chapters(archive: Archive) -> list[str]:
    """The files of the book's spine, without its table of contents or what is outside the reading order."""
    package = next((file.get("full-path", "") for file in _part(archive, CONTAINER).iter("rootfile")), "")
    root = _part(archive, package)
    files = {
        item.get("id"): posixpath.join(posixpath.dirname(package), unquote(item.get("href", "")))
        for item in root.iter("item")
        if "html" in item.get("media-type", "html") and "nav" not in item.get("properties", "").split()
    }
    order = (item.get("idref") for item in root.iter("itemref") if item.get("linear") != "no")
    return list(dict.fromkeys(posixpath.normpath(files[key]) for key in order if key in files))


def epub_text(archive: Archive) -> Document:
    """The paragraphs of a book's chapters."""
    chapters, paragraphs = _chapters(archive), []
    if _ENCRYPTION in archive:
        locked = {
            unquote(file.get("URI", "")) for file in _part(archive, _ENCRYPTION).iter("CipherReference")
        }
        if locked & set(chapters):
            raise NotText(f"{archive.path} is an EPUB with copy protection. Ask its publisher for the text.")
    refuse_large_parts(archive, chapters)
    for name in chapters:
        raw = archive.read(name)
        paragraphs += read_page(decode(raw, archive.path / name, declared_encoding(raw)))[0]
    return running_text("EPUB", apart(paragraphs), ["contents", "notes", "headers"])
