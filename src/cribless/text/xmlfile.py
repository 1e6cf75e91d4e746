"""The one parser of users' XML. It expands no entity, and loads nothing from the disk or the network."""

import io
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Protocol, TypeAlias

from lxml import etree

from cribless.errors import InputError
from cribless.text.encodings import decode
from cribless.text.unpack import Archive
from cribless.text.webpages import declared_encoding

Element: TypeAlias = etree._Element
MAX_ELEMENTS = 5_000_000  # Of a file or a document. Parsed whole, so many take about 1 GB.

_SAFE = {"resolve_entities": False, "no_network": True, "load_dtd": False}
_PLAIN = {"remove_comments": True, "remove_pis": True}
_HEAD = 65536
_ROOT = re.compile(
    r"(?:\s++|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^[>]*+(?:\[.*?\]\s*+)?>)*+<(?:[\w.-]++:)?([A-Za-z_][\w.-]*+)[\s/>]",
    re.S,
)
_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*>")


def _head(raw: bytes) -> str:
    """The beginning of a file, as far as it is ASCII, in UTF-8, UTF-16 or a code page."""
    return raw[:_HEAD].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("ascii", "replace")


def root_name(raw: bytes) -> str | None:
    """The name of the first element, if the bytes begin as XML does."""
    return found[1] if (found := _ROOT.match(_head(raw))) else None


def is_xml(raw: bytes) -> bool:
    """Whether the bytes declare XML, or begin with a tag that they close. `<s>` only marks a sentence."""
    name = root_name(raw)
    if _DECLARATION.match(_head(raw)):
        return True
    return name not in (None, "s") and _head(raw[-200:]).rstrip().endswith((f"/{name}>", f":{name}>"))


def _entities(path: Path) -> InputError:
    return InputError(
        f"{path} uses XML entities, which are not read. Save it with the characters written out."
    )


def _broken(path: Path, line: int | None, kind: str) -> InputError:
    return InputError(f"{path}, line {line or 1}: not a whole {kind} file. Restore it, or save it again.")


def _refuse_many_elements(chunks: Iterable[bytes], path: Path) -> None:
    count = 0
    for chunk in chunks:
        count += chunk.count(b"<") - chunk.count(b"</") - chunk.count(b"<\0/")  # The last is UTF-16.
        if count > MAX_ELEMENTS:
            raise InputError(f"{path} has over {MAX_ELEMENTS:,} XML elements, which is the limit. Divide it.")


def refuse_large_parts(archive: Archive, names: Iterable[str]) -> None:
    """Refuse a document whose parts have too many elements in all, without holding any in memory."""
    _refuse_many_elements((chunk for name in names for chunk in archive.chunks(name)), archive.path)


def local_name(name: str) -> str:
    """The name of an element or an attribute, without its namespace."""
    return name.rpartition("}")[2].rpartition(":")[2]


def _without_namespaces(root: Element, path: Path) -> Element:
    for element in root.iter():
        if not isinstance(element.tag, str):
            raise _entities(path)
        if "}" in element.tag or ":" in element.tag:
            element.tag = local_name(element.tag)
    return root


def parse_xml(raw: bytes, path: Path, kind: str, encoding: str | None = None) -> Element:
    """The root element, with no namespaces in the tags. `kind` names the format in a message."""
    _refuse_many_elements([raw], path)
    text = decode(raw, path, declared_encoding(raw) or encoding)
    if "<!ENTITY" in text:
        raise _entities(path)
    content = _DECLARATION.sub(r"\1", text, 1).encode(errors="replace")
    try:
        root = etree.fromstring(content, etree.XMLParser(encoding="utf-8", **_SAFE, **_PLAIN))
        return _without_namespaces(root, path)
    except (etree.XMLSyntaxError, ValueError) as error:
        raise _broken(path, getattr(error, "lineno", 1), kind) from None


def stream_xml(raw: bytes, path: Path, kind: str, tags: list[str]) -> Iterator[Element]:
    """The elements with these tags, each dropped after its turn, for a file too large to parse whole."""
    if "<!DOCTYPE" in _head(raw):
        raise _entities(path)
    try:
        wanted = [f"{{*}}{tag}" for tag in tags]
        for _, element in etree.iterparse(io.BytesIO(raw), tag=wanted, **_SAFE, **_PLAIN):
            yield _without_namespaces(element, path)
            element.clear()
            while element.getprevious() is not None:
                del element.getparent()[0]
    except (etree.XMLSyntaxError, ValueError) as error:
        raise _broken(path, getattr(error, "lineno", 1), kind) from None


class Listener(Protocol):
    """What is told of each element's start and end, and of the text between, in the file's order."""

    def start(self, tag: str, attributes: Mapping[str, str], /) -> None: ...
    def end(self, tag: str, /) -> None: ...
    def data(self, text: str, /) -> None: ...


def feed_xml(archive: Archive, name: str, kind: str, listener: Listener) -> None:
    """Parse a part of an archive for `listener`. Neither the part nor a tree of it is held in memory."""
    refuse_large_parts(archive, [name])

    def doctype(*_: str | None) -> None:
        raise _entities(archive.path)

    events = {"start": listener.start, "end": listener.end, "data": listener.data}
    parser = etree.XMLParser(target=SimpleNamespace(doctype=doctype, close=lambda: None, **events), **_SAFE)
    try:
        for chunk in archive.chunks(name):
            parser.feed(chunk)
        parser.close()
    except (etree.XMLSyntaxError, ValueError) as error:
        raise _broken(archive.path, getattr(error, "lineno", 1), kind) from None


def text_of(element: Element | None) -> str:
    """All the text within an element, on one line."""
    return "" if element is None else " ".join("".join(element.itertext()).split())
