"""The prose of the articles in a MediaWiki dump, whose markup mwparserfromhell parses."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cribless.text.formats.document import Document, running_text
from cribless.text.xmlfile import stream_xml, text_of

_PASSED = ["pages that are not articles", "templates", "tables", "lists", "headings", "references"]
_PROSE_TAGS = {"b", "i", "u", "em", "strong", "span", "font", "small", "big", "sub", "abbr", "nowiki"}
_BLOCK_TAGS = {"p", "div", "center", "blockquote", "poem", "br"}
_LIST_TAGS = {"li", "dt", "dd"}
_LIST_ITEM = "\0"  # Marks a line that is dropped.
_MEDIA = re.compile(r"\.(jpe?g|png|svg|gif|tiff?|webp|og[agv]|webm|wav|mp3|pdf)\s*$", re.I)
_LINKS_ALONE = re.compile(r"^(?:[ \t]*\[\[[^][:|\n]+:[^][\n]*\]\])+[ \t]*$", re.M)  # As to other wikis.
_STYLE = re.compile(r"''+|__[A-Z]+__")
_UNPARSED = re.compile(rf"{_LIST_ITEM}|\{{[{{|]|[|}}]\}}|\[\[|\]\]|</?\w+[^<>]*>|^\s*[|!].*=|^\|-")


def _prose(code: Any, namespaces: set[str]) -> Iterator[str]:
    from mwparserfromhell import nodes

    for node in code.nodes:
        if isinstance(node, nodes.Text):
            yield node.value
        elif isinstance(node, nodes.HTMLEntity):
            yield node.normalize()
        elif isinstance(node, nodes.Wikilink):
            prefix, colon, _ = (title := str(node.title)).partition(":")
            if not colon or not (prefix.strip().lower() in namespaces or _MEDIA.search(title)):
                yield from _prose(node.text or node.title, namespaces)
        elif isinstance(node, nodes.ExternalLink) and node.title:
            yield from _prose(node.title, namespaces)
        elif isinstance(node, nodes.Tag):
            tag = str(node.tag).lower()
            yield _LIST_ITEM if tag in _LIST_TAGS else "\n" if tag in _BLOCK_TAGS else ""
            if tag in _PROSE_TAGS | _BLOCK_TAGS and node.contents:
                yield from _prose(node.contents, namespaces)


def _paragraphs(markup: str, namespaces: set[str]) -> list[str]:
    import mwparserfromhell

    try:
        # Unpaired quotation marks for italics are common, and would leave the markup around them unparsed.
        code = mwparserfromhell.parse(_LINKS_ALONE.sub("", markup), skip_style_tags=True)
        text = _STYLE.sub("", "".join(_prose(code, namespaces)))
    except (mwparserfromhell.parser.ParserError, RecursionError):
        return []
    text = text.encode(errors="replace").decode()  # An entity may name half of a character.
    return [
        " ".join(line.split()) for line in text.split("\n") if line.strip() and not _UNPARSED.search(line)
    ]


def wiki_text(raw: bytes, path: Path) -> Document:
    """The paragraphs of each article's last revision. They are sifted as a web page's are."""
    namespaces, lines = {"file", "image", "media", "category"}, []
    for element in stream_xml(raw, path, "MediaWiki", ["siteinfo", "page"]):
        namespaces |= {text_of(name).lower() for name in element.iter("namespace")} - {""}
        prefix, colon, _ = element.findtext("title", "").partition(":")
        is_article = element.findtext("ns", "0") == "0" and not (colon and prefix.lower() in namespaces)
        if is_article and element.find("redirect") is None and (texts := element.findall("revision/text")):
            lines += _paragraphs(texts[-1].text or "", namespaces)
    return running_text("MediaWiki", lines, _PASSED)._replace(kind="page")
