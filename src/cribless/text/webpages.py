"""The running text of a saved web page, apart from its boilerplate."""

import re
from collections.abc import Mapping

from lxml import etree

from cribless.text.formats.document import on_one_line

_BEGINNING = re.compile(
    rb"\s*(<\?xml[^>]*>\s*|<!--.*?-->\s*)*<(!doctype\s+html|html|head|body)\b", re.I | re.S
)
_CHARSET = re.compile(rb"""<(?:meta[^>]*?charset|\?xml[^>]*?encoding)\s*=\s*["']?([\w-]+)""", re.I)
_INLINE = {"a", "abbr", "b", "bdi", "bdo", "big", "br", "cite", "code", "dfn", "em", "font", "i", "img"}
_INLINE |= {"ins", "kbd", "mark", "nobr", "q", "rb", "ruby", "s", "small", "span", "strong", "sub", "sup"}
_INLINE |= {"time", "tt", "u", "wbr"}
_UNSEEN = {"head", "script", "style", "noscript", "template", "svg", "iframe", "del", "rt", "rp"}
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


class _Runs:
    """Gathers the parser's events. A tree would end at 255 unclosed tags, or at the first `</html>`."""

    def __init__(self) -> None:
        self._paragraphs, self._boilerplate = list[str](), list[str]()
        self._runs: list[_Run] = []  # Of the block that is being read.
        self._open = [(False, False, False)]  # Whether each element is unseen, in a link, and in furniture.

    def _mark_edge(self, tag: str) -> None:
        if tag not in _INLINE and not self._open[-1][0]:
            self._end_block()

    def _end_block(self) -> None:
        runs, self._runs = self._runs, []
        if runs and (text := on_one_line("".join(part for part, _, _ in runs))):
            parts = [part for part, *flags in runs if not any(flags)]
            own = text if len(parts) == len(runs) else on_one_line("".join(parts))
            (self._paragraphs if len(own) > len(text) / 2 else self._boilerplate).append(text)

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        is_unseen, in_link, in_furniture = self._open[-1]
        is_apparatus = bool(_BOOK_APPARATUS.search(attributes.get("epub:type", "")))
        names = " ".join(attributes.get(name, "") for name in ("id", "class", "role"))
        is_named = tag not in ("html", "body") and bool(_FURNITURE_NAME.search(names))
        self._open.append(
            (
                is_unseen or is_apparatus or tag in _UNSEEN or "hidden" in attributes,
                in_link or (tag == "a" and "href" in attributes),
                in_furniture or is_named or tag in _FURNITURE,
            )
        )
        self._mark_edge(tag)
        if tag == "br":
            self.data(" ")

    def data(self, text: str) -> None:
        is_unseen, in_link, in_furniture = self._open[-1]
        if not is_unseen:
            self._runs.append((text, in_link, in_furniture))

    def end(self, tag: str) -> None:
        self._mark_edge(tag)
        if len(self._open) > 1:
            self._open.pop()

    def close(self) -> tuple[list[str], list[str]]:
        self._end_block()
        return self._paragraphs, self._boilerplate


def read_page(markup: str) -> tuple[list[str], list[str]]:
    """Its paragraphs; and its boilerplate: menus, headers, footers, code, and blocks of links."""
    # Without `huge_tree` the parser stops, silently, at a run of text of over 10 MB.
    parser = etree.HTMLParser(encoding="utf-8", huge_tree=True, target=_Runs())
    paragraphs, boilerplate = etree.fromstring(markup.encode(), parser)
    return paragraphs, boilerplate
