"""The running text of one file, whose format is told from its content."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from cribless.errors import InputError
from cribless.text.encodings import NotText, decode
from cribless.text.formats import bible, epub, office, tables
from cribless.text.formats.annotated import line_tiers, spoken_text, xml_tiers
from cribless.text.formats.columns import column_text
from cribless.text.formats.document import Document, Taken, apart, first_line, running_text
from cribless.text.formats.markup import PLAIN_CURE, refuse_markup
from cribless.text.formats.pdf import pdf_text
from cribless.text.formats.picker import Picker
from cribless.text.formats.treebank import conllu_text, is_conllu
from cribless.text.formats.verses import without_references, without_verse_numbers
from cribless.text.formats.wiki import wiki_text
from cribless.text.sheet import read_workbook
from cribless.text.subtitles import read_subtitles, subtitle_format
from cribless.text.textfile import split_lines
from cribless.text.unpack import Allowance, Archive, is_tar, is_zip
from cribless.text.webpages import declared_encoding, is_page, read_page
from cribless.text.xmlfile import is_xml, parse_xml, root_name

MAX_LINE = 20_000_000  # Characters. A whole Bible has about 4 million.
_WORKBOOK = "xl/workbook.xml"
_JSON_ARRAY = re.compile(r'\s*\[\s*\{\s*"')  # Programs write it on one line, but its texts are apart.
_PACKAGES = ("[Content_Types].xml", "mimetype")  # An archive with either is one document, and not a folder.


@dataclass(frozen=True)
class Choices:
    """A user's choice of tiers and columns. With `plain`, no text file is taken for markup or a table."""

    tiers: Picker = field(default_factory=lambda: Picker("--text-tier"))
    columns: Picker = field(default_factory=lambda: Picker("--text-column"))
    plain: bool = False


def is_document(archive: Archive) -> bool:
    """Whether an archive is one document, such as a DOCX file, and not a folder of files."""
    return any(name in archive for name in (*_PACKAGES, epub.CONTAINER)) or bool(office.office_body(archive))


def _refuse_long_lines(lines: list[str], path: Path) -> None:
    """Each later step holds all the words of a line at once, in many times the line's memory."""
    if max(map(len, lines), default=0) > MAX_LINE:
        number = next(number for number, line in enumerate(lines, 1) if len(line) > MAX_LINE)
        raise InputError(
            f"{path}, line {number}: over {MAX_LINE:,} characters on one line, which is the limit. Put each "
            "sentence or paragraph on a line of its own."
        )


def _without_verse_numbers(document: Document) -> Document:
    lines, count = without_verse_numbers(document.lines)
    if not count:
        return document
    taken = Taken("Numbered verses", passed=["the numbers stuck to words"], sample=first_line(lines))
    return document._replace(lines=lines, taken=[*document.taken, taken])


def _from_prose(document: Document, path: Path, choices: Choices) -> Document:
    """Prose, perhaps with verse references or numbers. This is where unknown markup is refused."""
    _refuse_long_lines(document.lines, path)
    if choices.plain:
        return document
    refuse_markup(document.lines, path)
    if (verses := without_references(document.lines)) is not None:
        return running_text("A verse to a line", verses, ["references"])
    return _without_verse_numbers(document)


def _from_lines(lines: list[str], path: Path, choices: Choices) -> Document:
    if choices.plain or not (lines and _JSON_ARRAY.match(lines[0])):
        _refuse_long_lines(lines, path)
    if subtitle_format("\n".join(lines[:1000])):
        spoken, unspoken = read_subtitles("\n".join(lines), path)
        return Document(spoken, "subtitles", unspoken)
    if choices.plain:
        return Document(lines)
    if is_conllu(lines):
        return conllu_text(lines, path)
    if bible.is_usfm(lines):
        return bible.usfm_text(lines, path)
    if tiers := line_tiers(lines, path):
        return spoken_text(tiers, choices.tiers, path)
    table = tables.json_table(lines, path)
    verses = None if table else without_references(lines)
    table = table or tables.separated_table(verses or lines, path, choices.columns.patterns)
    if table:
        document = column_text([table], choices.columns, path)
        refuse_markup(document.lines, path)
        return document
    if verses is None and (texts := tables.without_keys(lines)) is not None:
        refuse_markup(texts, path)
        return running_text("Kaldi text", apart(texts), ["keys"])
    tables.refuse_uneven_table(verses or lines, path)
    return _from_prose(Document(lines), path, choices)


def _from_word_processor(lines: list[str], path: Path, choices: Choices) -> Document:
    """People paste USFM and Toolbox's fields into documents too."""
    _refuse_long_lines(lines, path)
    if not choices.plain and bible.is_usfm(lines):
        return bible.usfm_text(lines, path)
    if not choices.plain and (tiers := line_tiers(lines, path)):
        return spoken_text(tiers, choices.tiers, path)
    return _from_prose(Document(lines), path, choices)


def archived_document(archive: Archive, choices: Choices, allowance: Allowance) -> Document:
    """The running text of a DOCX, ODT, XLSX or EPUB file."""
    path = archive.path
    if epub.CONTAINER in archive:
        return _from_prose(epub.epub_text(archive), path, choices)
    if _WORKBOOK in archive:
        sheets = [rows for rows in read_workbook(archive, allowance).values() if any(map(any, rows))] or [[]]
        found = [tables.table_of("XLSX", rows, choices.columns.patterns) for rows in sheets]
        return column_text(found, choices.columns, path)
    if not (body := office.office_body(archive)):
        raise NotText(f"{path} is a kind of document that is not read. Save it as DOCX, XLSX, CSV or text.")
    return _from_word_processor(office.office_lines(archive, body), path, choices)


def _from_xml(raw: bytes, path: Path, encoding: str | None, choices: Choices) -> Document | None:
    if tiers := xml_tiers(raw, path, encoding):
        return spoken_text(tiers, choices.tiers, path)
    name = root_name(raw)
    if name == "usx":
        return bible.usx_text(parse_xml(raw, path, "USX", encoding))
    if name == "osis":
        return bible.osis_text(parse_xml(raw, path, "OSIS", encoding))
    return wiki_text(raw, path) if name == "mediawiki" else None


def parse_document(
    raw: bytes, path: Path, encoding: str | None, choices: Choices, allowance: Allowance
) -> Document:
    """The running text of a file's unpacked content. Raises NotText for a kind of file that is not read."""
    if is_zip(raw) or is_tar(raw):
        return archived_document(Archive(raw, path, allowance), choices, allowance)
    if raw.startswith(b"{\\rtf"):
        return _from_word_processor(office.rtf_lines(raw, path), path, choices)
    if raw[:1024].lstrip().startswith(b"%PDF"):
        return _from_prose(pdf_text(raw, path, allowance), path, choices)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise NotText(f"{path} is an old Word or Excel file. Save it as DOCX, XLSX or plain text.")
    if document := _from_xml(raw, path, encoding, choices):
        return document
    if is_page(raw, path.suffix.lower()):
        paragraphs, boilerplate = read_page(decode(raw, path, declared_encoding(raw) or encoding))
        _refuse_long_lines(paragraphs, path)
        return _without_verse_numbers(Document(paragraphs, "page", boilerplate))
    if is_xml(raw) and not choices.plain:
        raise NotText(
            f"{path} is XML of a kind that is not read, with the root <{root_name(raw)}>. {PLAIN_CURE}"
        )
    return _from_lines(split_lines(decode(raw, path, encoding)), path, choices)
