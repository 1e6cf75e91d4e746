"""The running text of a saved web page, apart from its boilerplate."""

import re
from collections.abc import Iterator
from itertools import groupby

import lxml.html
from lxml import etree

_BEGINNING = re.compile(
    rb"\s*(<\?xml[^>]*>\s*|<!--.*?-->\s*)*<(!doctype\s+html|html|head|body)\b", re.I | re.S
)
_CHARSET = re.compile(rb"""<(?:meta[^>]*?charset|\?xml[^>]*?encoding)\s*=\s*["']?([\w-]+)""", re.I)
_INLINE = {
    "a",
    "abbr",
    "b",
    "big",
    "cite",
    "code",
    "em",
    "font",
    "i",
    "img",
    "kbd",
    "mark",
    "q",
    "s",
    "small",
}
_INLINE |= {"br", "span", "strong", "sub", "sup", "time", "tt", "u", "wbr"}
_UNSEEN = {"head", "script", "style", "noscript", "template", "svg", "iframe"}
_FURNITURE = {"nav", "header", "footer", "aside", "menu", "button", "select", "label", "pre"}
_FURNITURE_NAME = re.compile(
    r"(?:^|\s)(?:(?:site|page|main|top)[-_]?)?"
    r"(?:nav\w*|menu|header|footer|sidebar|breadcrumbs?|banner|contentinfo|cookies?[\w-]*)(?:\s|$)",
    re.I,
)
_BOOK_APPARATUS = re.compile(r"note(ref)?s?\b|pagebreak|\btoc\b|copyright|colophon|imprint")  # In an EPUB.
_Run = tuple[str, bool, bool]  # Text; whether it is in a link; and whether in the page's furniture.


def is_page(raw: bytes, suffix: str) -> bool:
    beginning = raw[:4000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return suffix in (".html", ".htm", ".xhtml") or bool(_BEGINNING.match(beginning))


def declared_encoding(raw: bytes) -> str | None:
    """A page that says UTF-8 and is not was saved again by another program, so that says nothing."""
    name = found[1].decode().lower() if (found := _CHARSET.search(raw[:4000])) else ""
    try:
        "".encode(name)
    except (LookupError, UnicodeError):
        return None
    return None if name.startswith("utf") else "cp1252" if name in ("iso-8859-1", "us-ascii") else name


def _runs(element: etree._Element, in_link: bool, in_furniture: bool) -> Iterator[_Run | None]:
    """None is the edge of a block."""
    if not isinstance(element.tag, str) or element.tag in _UNSEEN or "hidden" in element.attrib:
        return
    if _BOOK_APPARATUS.search(element.get("epub:type", "")):
        return
    names, edge = (
        " ".join(element.get(name, "") for name in ("id", "class", "role")),
        element.tag not in _INLINE,
    )
    in_link = in_link or (element.tag == "a" and "href" in element.attrib)
    in_furniture = in_furniture or element.tag in _FURNITURE
    in_furniture = in_furniture or (
        element.tag not in ("html", "body") and bool(_FURNITURE_NAME.search(names))
    )
    yield from [None] * edge
    yield " " if element.tag == "br" else element.text or "", in_link, in_furniture
    for child in element:
        yield from _runs(child, in_link, in_furniture)
        yield child.tail or "", in_link, in_furniture
    yield from [None] * edge


def read_page(markup: str) -> tuple[list[str], list[str]]:
    """Its paragraphs; and its boilerplate: menus, headers, footers, code, and blocks of links."""
    root = etree.fromstring(markup.encode(), lxml.html.HTMLParser(encoding="utf-8"))
    paragraphs, boilerplate = list[str](), list[str]()
    for _, group in groupby(_runs(root, False, False) if root is not None else (), bool):
        runs = list(filter(None, group))
        if text := " ".join("".join(part for part, _, _ in runs).split()):
            own = sum(len(part.strip()) for part, *flags in runs if not any(flags))
            (paragraphs if own > len(text) / 2 else boilerplate).append(text)
    return paragraphs, boilerplate
