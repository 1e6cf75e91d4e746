"""The verses of a Bible in USFM, USX or OSIS, without titles, headings, introductions or notes."""

import io
import logging
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import regex

from cribless.errors import InputError
from cribless.text.formats.document import Document, running_text, shown
from cribless.text.xmlfile import Element

log = logging.getLogger(__name__)

_PASSED = ["titles", "headings", "introductions", "notes"]
_BREAK = "\n\n"
_ID = re.compile(r"\\id\s+[A-Z\d]{3}\b")
_INTERLINEAR = re.compile(r"\\(tx|mb|ge|lx|t)\s")
_BOOK_START = re.compile(r"^(?=\\id\s)", re.M)
# A verse's first word, stuck to its number. A lone small letter, as in 3a, is a part of the number.
_GLUED = regex.compile(r"(\\v\s+\d++(?:-\d+)?+)(?![a-z](?![\p{L}\p{M}'’]))(?=[\p{L}\p{Pi}\"'(¿¡])")
# A bar begins named attributes, or the default one of a marker that has such; but a word cannot be empty.
# Any other bar is a letter, such as a click.
_BAR = regex.compile(
    r'\|(?!\s*[\w-]+\s*=\s*")(?:(?<=\\\+?[wk]\s+\|)|(?![^\\|]*\\\+?(?:w|k|rb|xt|jmp|ref|fig)?\*))'
)
_BARE_ATTRIBUTE = regex.compile(r"(?<!\\\+?\w+\s+)\|[^\\|]*(?=\\\+?\w+\*)")
_FIGURE = re.compile(r"\\fig\s[^\\]*\\fig\*")  # In USFM 2, bars divide its fields.
_STAND_IN = "\U000f0000"

# USFM's styles of paragraphs and of characters that are the text itself, without a level's digit.
_POETRY = re.compile(r"(q[rcm]?|li[m]?|l[hf]|b|nb)\d*")
_PROSE = re.compile(r"(p|m|po|pr|pc|cls|pm[ocr]?|pi|mi|ph|d|qd)\d*")
_ASIDE_STYLES = {"rq", "va", "vp", "ca", "fm", "efm", "pro", "xt", "ior", "ndx", "cat"}
_ASIDE_TAGS = {"note", "figure", "sidebar", "book", "periph", "chapter"}
_FRONT_AND_BACK = re.compile(r"FRT|INT|BAK|CNC|GLO|TDX|NDX|OTH|XX[A-G]")

_OSIS_ASIDE = {"header", "note", "title", "figure", "speaker", "rdg", "index"}
_OSIS_BLOCKS = {"p", "div", "chapter", "lg", "list", "row"}
_OSIS_GAPS = {"l", "lb", "item", "cell", "verse"}


def is_usfm(lines: Sequence[str]) -> bool:
    """Whether the lines have a book's code or verse markers, and none of an interlinear text's markers."""
    head = [line.strip() for line in lines[:400] if line.strip()]
    if not head or any(map(_INTERLINEAR.match, head)):
        return False
    marked = sum(bool(re.search(r"\\v\s+\d", line)) for line in head)
    return bool(_ID.match(head[0])) or (marked > 0 and (head[0].startswith("\\") or marked > len(head) / 5))


def _lines(pieces: Iterator[str]) -> list[str]:
    """White space in the source is only a space, so the line ends are the ones that the reader added."""
    return [" ".join(line.split()) for line in "".join(pieces).replace(_STAND_IN, "|").split("\n")]


def _flat(text: str | None) -> str:
    """A text on one line, without any marker that the parser could not place."""
    return re.sub(r"\n|\\\+?[a-z][\w-]*\*?", " ", text or "")


class _Usx:
    def __init__(self, root: Element) -> None:
        book = root.find("book")
        self._is_scripture = book is None or not _FRONT_AND_BACK.fullmatch(book.get("code", ""))
        # What comes before the first chapter or verse is an introduction.
        self._has_begun = root.find(".//verse") is None and root.find("chapter") is None

    def pieces(self, element: Element, is_text: bool = True) -> Iterator[str]:
        """The text within an element. A verse that a heading's marker failed to end is text as well."""
        style, edge = element.get("style", ""), ""
        self._has_begun |= element.tag in ("chapter", "verse")
        if not self._is_scripture or element.tag in _ASIDE_TAGS or style in _ASIDE_STYLES:
            return
        if element.tag == "para":
            is_text = bool(_POETRY.fullmatch(style) or _PROSE.fullmatch(style))
            edge = "\n" if _POETRY.fullmatch(style) else _BREAK
        yield edge or " " * (element.tag in ("verse", "cell", "optbreak"))
        yield _flat(element.text) * (is_text and self._has_begun)
        for child in element:
            is_text = is_text or (child.tag == "verse" and "number" in child.attrib)
            yield from self.pieces(child, is_text)
            yield _flat(child.tail) * (is_text and self._has_begun)


def usx_text(root: Element) -> Document:
    """The running text of a parsed USX file."""
    return running_text("USX", _lines(_Usx(root).pieces(root)), _PASSED)


def _bars_told_apart(book: str) -> str:
    """A book with a stand-in for each bar that is a letter.

    If no bar is a letter beyond doubt, one before any closing marker begins an attribute, which is dropped.
    """
    without_attributes = _BARE_ATTRIBUTE.sub("", _FIGURE.sub("", book))
    return _BAR.sub(_STAND_IN, book) if _BAR.search(without_attributes) else without_attributes


def _parse_usfm(book: str, path: Path, line: int) -> Element:
    import usfmtc

    try:
        source = _bars_told_apart(_GLUED.sub(r"\1 ", book))
        root = (parsed := usfmtc.USX.fromUsfm(io.StringIO(source))).getroot()
        faults = [f"near {fault[-1]}: {fault[0]}" for fault in parsed.errors or ()]
        swallowed = [v for tag in ("note", "figure") for aside in root.iter(tag) for v in aside.iter("verse")]
    except Exception:  # The parser lets errors of every kind through.
        raise InputError(
            f"{path}, in the book that begins on line {line}: its USFM markers cannot be read. Run "
            "Paratext's check of markers, or save it as USX."
        ) from None
    if swallowed:
        raise InputError(
            f"{path}: a note or a figure before verse {swallowed[0].get('number')} is never closed, in the "
            f"book that begins on line {line}. Add its end marker, such as \\f*."
        )
    if faults:
        log.warning(
            "%s: %d faulty markers may hide some words; the first is %s", path, len(faults), shown(faults[0])
        )
    return root


def usfm_text(lines: Sequence[str], path: Path) -> Document:
    """The running text of one or more books in USFM, which usfmtc turns into USX."""
    text, line = list[str](), 1
    for book in _BOOK_START.split("\n".join(lines)):
        if book.strip():
            root = _parse_usfm(book + "\n", path, line)
            try:
                text += _lines(_Usx(root).pieces(root))
            except RecursionError:
                raise InputError(f"{path}: too many markers are never closed. Add their ends.") from None
        line += book.count("\n")
    return running_text("USFM", text, _PASSED)


class _Osis:
    def __init__(self, root: Element) -> None:
        self._has_verses, self._in_verse = root.find(".//verse") is not None, False

    def _own(self, text: str | None) -> str:
        return _flat(text) if self._in_verse or not self._has_verses else ""

    def pieces(self, element: Element) -> Iterator[str]:
        """The text within an element. A verse is either a container, or lies between two milestones."""
        if element.tag in _OSIS_ASIDE or element.get("type") in ("introduction", "colophon", "front"):
            return
        if element.tag == "verse":
            self._in_verse = "eID" not in element.attrib
        edge = _BREAK if element.tag in _OSIS_BLOCKS else "\n" if element.tag in _OSIS_GAPS else ""
        yield edge + self._own(element.text)
        for child in element:
            yield from self.pieces(child)
            yield self._own(child.tail)
        if element.tag == "verse" and "sID" not in element.attrib:
            self._in_verse = False
        yield " " * bool(edge)


def osis_text(root: Element) -> Document:
    """The running text of a parsed OSIS file."""
    paragraphs = "".join(_Osis(root).pieces(root)).split(_BREAK)
    lines = [line for text in paragraphs for line in (*filter(None, _lines(iter([text]))), "")]
    return running_text("OSIS", lines, _PASSED)
