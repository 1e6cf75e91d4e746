"""The body of a word processor's file, DOCX, ODT or RTF, as a reader sees it, and without its notes.

The sources are ECMA-376, parts 1 and 2; OpenDocument 1.3, part 3; and the RTF specification, version 1.9.1.
"""

import io
import posixpath
import re
import string
from collections.abc import Iterator, Mapping
from pathlib import Path
from urllib.parse import unquote

from striprtf.striprtf import rtf_to_text, specialchars

from cribless.errors import InputError
from cribless.text.textfile import split_lines
from cribless.text.unpack import Archive
from cribless.text.xmlfile import Element, feed_xml, local_name, parse_xml, root_name

_DOCX_BODY, _ODT_BODY, _ODT_STYLES = "word/document.xml", "content.xml", "styles.xml"
_DEEPEST = 256  # Elements within elements. The parser has this limit only when it builds a tree.
_Attributes = Mapping[str, str]

# The font Symbol has Greek letters in the places of the Latin ones.
_GREEK = dict(zip(string.ascii_letters, "αβχδεφγηιϕκλμνοπθρστυϖωξψζΑΒΧΔΕΦΓΗΙϑΚΛΜΝΟΠΘΡΣΤΥςΩΞΨΖ", strict=True))
_PICTURE_FONT = re.compile(r"dings|dingbats|sorts|marlett|mt extra", re.IGNORECASE)
_SYMBOL_SHIFT = 0xF000

_RTF_TOKEN = re.compile(r"\\([a-zA-Z]{1,32})(-?\d{1,10})? ?|\\'[\da-fA-F]{2}|\\.?|[{}]|[^\\{}]+", re.S)
_RTF_UNSEEN = {"v", "deleted", "mvf"}  # Hidden text, deleted text, and the old place of text that was moved.


def _attribute(attributes: _Attributes, name: str, default: str = "") -> str:
    """An attribute in any namespace, since strict and transitional OOXML differ in theirs."""
    return next((value for key, value in attributes.items() if local_name(key) == name), default)


class _Styles:
    """Which styles hide their text. A style that does not say takes after its parent."""

    def __init__(self) -> None:
        self.parents: dict[str, str] = {}
        self.hiding: dict[str, bool] = {}

    def hides(self, name: str) -> bool | None:
        """None if neither the style nor an ancestor says."""
        seen = set()
        while name in self.parents and name not in self.hiding and name not in seen:
            seen.add(name)
            name = self.parents[name]
        return self.hiding.get(name)


class _Body:
    """Gathers paragraphs from the parser's events. One in a text box comes before the one that it is in."""

    unread: frozenset[str]  # The elements of which nothing is taken.

    def __init__(self) -> None:
        self.paragraphs: list[str] = []
        self._begun: list[io.StringIO] = []
        self._tags: list[str] = []  # Of the open elements that are read.
        self._unread_depth = 0

    def _enter(self, tag: str, attributes: _Attributes) -> None:
        raise NotImplementedError

    def _leave(self, tag: str) -> None:
        raise NotImplementedError

    def _add(self, text: str) -> None:
        if self._begun and not self._unread_depth:
            self._begun[-1].write(text)

    def start(self, tag: str, attributes: _Attributes) -> None:
        tag = local_name(tag)
        if self._unread_depth or tag in self.unread:
            self._unread_depth += 1
            return
        if len(self._tags) > _DEEPEST:
            raise ValueError("The elements are never closed.")
        if tag in ("p", "h"):
            self._begun.append(io.StringIO())
        self._enter(tag, attributes)
        self._tags.append(tag)

    def end(self, _: str) -> None:
        if self._unread_depth:
            self._unread_depth -= 1
            return
        self._leave(tag := self._tags.pop())
        if tag in ("p", "h") and (text := self._begun.pop().getvalue()).strip():
            self.paragraphs.append(text)

    def data(self, text: str) -> None:
        raise NotImplementedError


def _related(archive: Archive, source: str, kind: str) -> str | None:
    """The part of a package that `source` names as its `kind`. The source "" is the package itself."""
    folder, name = posixpath.split(source)
    if (listing := posixpath.join(folder, "_rels", f"{name}.rels")) not in archive:
        return None
    for link in parse_xml(archive.read(listing), archive.path, "DOCX"):
        if link.get("Type", "").endswith(f"/{kind}"):
            target = posixpath.normpath(posixpath.join("/", folder, link.get("Target", ""))).lstrip("/")
            names = (stored for stored in archive.names if unquote(stored).lower() == unquote(target).lower())
            return next(names, target)
    return None


def _is_on(attributes: _Attributes, name: str = "val", default: str = "1") -> bool:
    return _attribute(attributes, name, default) not in ("0", "false", "off")


def _symbol(attributes: _Attributes) -> str:
    """The character of a `w:sym`. A code from F000 on stands for a byte, in a font that is not Unicode."""
    font, code = _attribute(attributes, "font"), int(_attribute(attributes, "char", "20"), 16) & 0xFFFF
    if _SYMBOL_SHIFT <= code <= _SYMBOL_SHIFT + 0xFF:
        code -= _SYMBOL_SHIFT
    if code > 0xFF:
        return code.to_bytes(4).decode("utf-32-be", "replace")
    character = bytes([code]).decode("cp1252", "replace")
    if font.lower() == "symbol":
        return _GREEK.get(character, character if character in string.digits + "!(),./:;?[]" else " ")
    return " " if _PICTURE_FONT.search(font) else character


class _Docx(_Body):
    # Deleted text, former formatting, the reading aid of ruby, and a text box's second copy.
    unread = frozenset({"del", "moveFrom", "rPrChange", "pPrChange", "rt", "Fallback"})
    _SIGNS = dict.fromkeys(("tab", "ptab", "br", "cr"), " ") | {"noBreakHyphen": "-"}

    def __init__(self, styles: list[Element]) -> None:
        super().__init__()
        self._styles, self._usual_style = _Styles(), ""
        for style in styles:
            name = _attribute(style.attrib, "styleId")
            if _attribute(style.attrib, "type") == "paragraph" and _is_on(style.attrib, "default", "0"):
                self._usual_style = name
            if (parent := style.find("basedOn")) is not None:
                self._styles.parents[name] = _attribute(parent.attrib, "val")
            if (vanish := style.find("rPr/vanish")) is not None:
                self._styles.hiding[name] = _is_on(vanish.attrib)
        self._by_paragraph = [False]  # Whether the style of each open paragraph hides its text,
        self._hidden = [False]  # and whether each open run is hidden.

    def _style_hides(self, name: str) -> bool:
        return bool(self._styles.hides(name))

    def _enter(self, tag: str, attributes: _Attributes) -> None:
        if tag == "p":
            self._by_paragraph.append(self._style_hides(self._usual_style))
        elif tag == "pStyle":
            self._by_paragraph[-1] = self._style_hides(_attribute(attributes, "val"))
        elif tag == "r":
            self._hidden.append(self._by_paragraph[-1])
        elif self._tags[-2:] == ["r", "rPr"]:
            # In a style, `vanish` toggles what the paragraph's style gave. In a run, it has the last word.
            if tag == "rStyle":
                self._hidden[-1] ^= self._style_hides(_attribute(attributes, "val"))
            elif tag == "vanish":
                self._hidden[-1] = _is_on(attributes)
        elif tag in ("footnoteReference", "endnoteReference"):
            self._hidden[-1] |= _is_on(attributes, "customMarkFollows", "0")
        elif (tag == "sym" or tag in self._SIGNS) and not self._hidden[-1] and self._tags[-1:] != ["tabs"]:
            self._add(self._SIGNS.get(tag) or _symbol(attributes))

    def _leave(self, tag: str) -> None:
        if tag == "p":
            self._by_paragraph.pop()
        elif tag == "r":
            self._hidden.pop()

    def data(self, text: str) -> None:
        if self._tags[-1:] == ["t"] and not self._hidden[-1]:
            self._add(text)


class _Odt(_Body):
    # Deleted text, comments, notes, the reading aid of ruby, and a picture's description and bytes.
    unread = frozenset({"tracked-changes", "annotation", "note", "ruby-text", "title", "desc", "binary-data"})

    def __init__(self) -> None:
        super().__init__()
        self._styles, self._style = _Styles(), ""
        self._hidden = [False]  # Whether each open element's text is.
        self._hidden_paragraphs: set[int] = set()  # By their depth among the open ones.

    def _hides(self, tag: str, attributes: _Attributes) -> bool | None:
        if tag in ("p", "h", "span"):
            family = "text" if tag == "span" else "paragraph"
            return self._styles.hides(f"{family} {_attribute(attributes, 'style-name')}")
        if tag in ("section", "hidden-text") and (
            _attribute(attributes, "display") == "none" or _attribute(attributes, "is-hidden") == "true"
        ):
            return True
        return None

    def _enter(self, tag: str, attributes: _Attributes) -> None:
        hides = self._hides(tag, attributes)
        self._hidden.append(self._hidden[-1] if hides is None else hides)
        if tag == "style":
            family = _attribute(attributes, "family")
            self._style = f"{family} {_attribute(attributes, 'name')}"
            self._styles.parents[self._style] = f"{family} {_attribute(attributes, 'parent-style-name')}"
        elif tag == "text-properties" and self._tags[-1:] == ["style"]:
            if display := _attribute(attributes, "display"):
                self._styles.hiding[self._style] = display == "none"
        elif tag == "hidden-paragraph" and _attribute(attributes, "is-hidden") == "true":
            self._hidden_paragraphs.add(len(self._begun))
        elif tag in ("s", "tab", "line-break"):
            self.data(" ")

    def _leave(self, tag: str) -> None:
        self._hidden.pop()
        if tag in ("p", "h") and len(self._begun) in self._hidden_paragraphs:
            self._hidden_paragraphs.remove(len(self._begun))
            self._begun[-1] = io.StringIO()

    def data(self, text: str) -> None:
        if not self._hidden[-1]:
            self._add(text.replace("\n", " "))  # A line's end in the source is only white space.


def office_body(archive: Archive) -> str | None:
    """The name of the part that has the text, if the archive is a DOCX or ODT file."""
    if main := _related(archive, "", "officeDocument"):
        # Workbooks and presentations have such a part too.
        return main if root_name(next(archive.chunks(main), b"")) == "document" else None
    if "mimetype" in archive and b"spreadsheet" in archive.read("mimetype"):
        return None
    return next((name for name in (_DOCX_BODY, _ODT_BODY) if name in archive), None)


def office_lines(archive: Archive, body: str) -> list[str]:
    """The lines of a DOCX or ODT file whose text is in the part `body`. A blank one ends each paragraph."""
    reader: _Body
    if body == _ODT_BODY:
        reader = _Odt()
        if _ODT_STYLES in archive:
            feed_xml(archive, _ODT_STYLES, "ODT", reader)
            reader.paragraphs.clear()  # They are the pages' headers and footers.
        feed_xml(archive, body, "ODT", reader)
    else:
        part = _related(archive, body, "styles")
        styles = parse_xml(archive.read(part), archive.path, "DOCX") if part and part in archive else None
        feed_xml(archive, body, "DOCX", reader := _Docx([] if styles is None else styles.findall("style")))
    return split_lines("\n\n".join(reader.paragraphs))


def _seen_rtf(source: str) -> Iterator[str]:
    """The tokens of RTF without its hidden and deleted characters, which striprtf would take."""
    unseen, place = [frozenset[str]()], 0  # For each open group, the properties that keep its text from view.
    while found := _RTF_TOKEN.match(source, place):
        (token, word, number), place = found.group(0, 1, 2), found.end()
        if token == "{":
            unseen.append(unseen[-1])
        elif token == "}":
            del unseen[max(1, len(unseen) - 1) :]
        elif word in _RTF_UNSEEN:
            unseen[-1] = unseen[-1] - {word} if number == "0" else unseen[-1] | {word}
        elif word == "plain":
            unseen[-1] = frozenset()
        elif word == "bin":  # So many bytes follow, and they may look like anything.
            token, place = "", place + max(0, int(number or 0))
        elif word in ("cell", "nestcell"):  # striprtf would join the cells with a bar, which can be a letter.
            token = "\\par "
        elif unseen[-1] and token != "\\*" and (word in (None, "u") or word in specialchars):
            token = ""
        yield token


def rtf_lines(raw: bytes, path: Path) -> list[str]:
    """The lines of an RTF file, with a blank one after each paragraph."""
    try:
        text = rtf_to_text("".join(_seen_rtf(raw.decode("latin-1"))), errors="replace")
    except (ValueError, LookupError, TypeError, OverflowError):
        raise InputError(f"{path} is a damaged RTF file. Save it again, as DOCX or plain text.") from None
    # RTF writes a character beyond U+FFFF as two halves.
    whole = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return split_lines(whole.replace("\n", "\n\n"))
