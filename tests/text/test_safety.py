"""Entities, archives that unpack without end, and damaged files."""

import bz2
import gzip
import io
import json
import lzma
import random
import tracemalloc
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest
from documents import FIRST, FORMATS, PACKED, TIMED, WRITTEN, epub, pdf, workbook, zipped
from helpers import write

from cribless.annotations.elan import read_elan
from cribless.errors import InputError
from cribless.lexicon.entries import read_lexicon
from cribless.text import documents, unpack, xmlfile
from cribless.text.collection import Collection
from cribless.text.documents import Choices, parse_document
from cribless.text.textfile import read_bytes

MB = 2**20


def lines_of(folder, content):
    (folder / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
    return [line for _, document in Collection().documents(folder / "file") for line in document.lines]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", ["ELAN", "FLEx", "USX", "OSIS", "MediaWiki"])
def test_no_entity_is_expanded(tmp_path, name, encoding):
    text = (TIMED | WRITTEN)[name].removeprefix('<?xml version="1.0"?>').replace("Miko", "&own; &file;")
    other = write(tmp_path / "other", "hidden").as_uri()
    declared = f'<!DOCTYPE x [<!ENTITY own "miko"><!ENTITY file SYSTEM "{other}">]>{text}'
    with pytest.raises(InputError, match="uses XML entities"):
        lines_of(tmp_path, declared.encode(encoding))


def test_no_dtd_is_loaded(tmp_path):
    dtd = write(tmp_path / "own.dtd", '<!ENTITY word "hidden">').as_uri()
    with pytest.raises(InputError, match="uses XML entities"):
        lines_of(tmp_path, f'<!DOCTYPE usx SYSTEM "{dtd}"><usx><para style="p">&word;</para></usx>')


def test_nor_in_a_document_a_workbook_a_lexicon_or_a_transcript(tmp_path):
    declared = '<!DOCTYPE x [<!ENTITY own "miko">]>'
    with pytest.raises(InputError, match="entities"):
        lines_of(tmp_path, zipped({"word/document.xml": f"{declared}<p>&own;</p>"}))
    with pytest.raises(InputError, match="entities"):
        read_lexicon(write(tmp_path / "a", f"{declared}<lift>&own;</lift>"))
    with pytest.raises(InputError, match="entities"):
        read_elan(write(tmp_path / "b", f"{declared}<ANNOTATION_DOCUMENT/>"))
    book = zipfile.ZipFile(io.BytesIO(PACKED["XLSX"]))
    parts = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = parts[sheet].replace(b"<worksheet", declared.encode() + b"<worksheet")
    with pytest.raises(InputError, match="no Excel workbook"):
        lines_of(tmp_path, zipped(parts))


@pytest.fixture
def small_limit(monkeypatch):
    monkeypatch.setattr(unpack, "ALWAYS_ALLOWED", MB)


BOMBS = {
    "gzip": lambda: gzip.compress(b"a " * MB) * 200,
    "bzip2": lambda: bz2.compress(b"a" * MB) * 400,
    "xz": lambda: lzma.compress(b"a " * MB, preset=0) * 200,
    "zip": lambda: zipped({"a.txt": b"a " * 4 * MB}),
    "docx": lambda: zipped({"word/document.xml": b"<p/>" * 2 * MB}),
    "many small": lambda: zipped({str(n): gzip.compress(b" " * (MB // 2)) for n in range(9)}),
    "pdf": lambda: pdf(b" " * 2 * MB),
    "wide workbook": lambda: workbook([[None] * 16000 + ["a"]] * 20),
}


@pytest.mark.parametrize("kind", BOMBS)
def test_a_file_that_unpacks_too_far_is_refused_in_little_memory(tmp_path, small_limit, kind):
    content = BOMBS[kind]()
    lines_of(tmp_path, FORMATS["PDF"])  # Imports are not counted.
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="file unpacks past the limit"):
            lines_of(tmp_path, content)
        assert tracemalloc.get_traced_memory()[1] < 16 * MB
    finally:
        tracemalloc.stop()


def test_a_large_file_of_ordinary_text_is_unpacked_whole(tmp_path, small_limit):
    text = random.Random(0).randbytes(MB).hex().encode()
    (tmp_path / "file").write_bytes(gzip.compress(text, 1))
    assert read_bytes(tmp_path / "file") == text


def test_the_other_limits(tmp_path, monkeypatch):
    nested = FIRST
    for _ in range(4):
        nested = zipped({"inner": nested})
    with pytest.raises(InputError, match="within 3 other archives"):
        lines_of(tmp_path, nested)
    with pytest.raises(InputError, match="unusual compression"):
        lines_of(tmp_path, zipped({"a": FIRST}, zipfile.ZIP_BZIP2))
    with pytest.raises(InputError, match="not a whole USX"):
        lines_of(tmp_path, "<usx>" + "<char>" * 5000 + "</char>" * 5000 + "</usx>")
    with pytest.raises(InputError, match="not a whole DOCX"):
        lines_of(tmp_path, zipped({"word/document.xml": "<p>" * 5000 + "</p>" * 5000}))
    monkeypatch.setattr(unpack, "MAX_MEMBERS", 2)
    with pytest.raises(InputError, match="holds over 2 files"):
        lines_of(tmp_path, zipped(dict.fromkeys("abc", FIRST)))
    monkeypatch.setattr(xmlfile, "MAX_ELEMENTS", 5)
    with pytest.raises(InputError, match="over 5 XML elements"):
        lines_of(tmp_path, TIMED["ELAN"])


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_a_cut_off_file_is_refused(tmp_path, compress):
    with pytest.raises(InputError, match="damaged or cut-off"):
        lines_of(tmp_path, compress(FIRST.encode())[:-6])


@pytest.mark.parametrize("name", FORMATS)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(name):
    chance, path = random.Random(name), Path("file")
    for _ in range(40):
        raw = bytearray(FORMATS[name])
        for _ in range(chance.randint(1, 3)):
            place, source = chance.randrange(len(raw)), chance.randrange(len(raw))
            raw[place : place + chance.randrange(9)] = raw[source : source + chance.randrange(9)]
        with suppress(InputError):
            document = parse_document(
                bytes(raw), path, "latin-1", Choices(), unpack.Allowance(path, len(raw))
            )
            assert not any("\n" in line for line in document.lines)


def test_a_name_with_many_digits_does_not_stall_the_reader(tmp_path):
    assert lines_of(tmp_path, f"\\tx {FIRST}\n\\a{'2' * 80}u note")[0] == FIRST


def test_nested_repeats_in_chat_are_not_multiplied_out(tmp_path):
    assert lines_of(tmp_path, "@Begin\n*A:\tmiko [x 2] .")[0] == "miko miko ."
    assert len("".join(lines_of(tmp_path, "@Begin\n*A:\t<<miko [x 99]>\n\t[x 99]> [x 99] ."))) < 50


def test_a_time_that_is_no_number_and_an_encoding_that_is_none(tmp_path):
    with pytest.raises(InputError, match="not a whole ELAN file"):
        lines_of(tmp_path, TIMED["ELAN"].replace('"2000"', '"nan"'))
    assert any(lines_of(tmp_path, f'<?xml version="1.0" encoding="undefined"?>{WRITTEN["USX"]}'))


ONE_LINE = {
    "text": lambda line: f"Title\n{line}",
    "page": lambda line: f"<html><p>{line}",
    "DOCX": lambda line: zipped({"word/document.xml": f"<p><t>{line}</t></p>"}),
    "EPUB": lambda line: epub(**{"b/a.xhtml": f"<html><p>{line}"}),
}


@pytest.mark.parametrize("kind", ONE_LINE)
def test_a_line_past_the_limit_is_refused(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(documents, "MAX_LINE", 1000)
    line = " ".join([FIRST] * 62)
    assert line in lines_of(tmp_path, ONE_LINE[kind](line))
    with pytest.raises(InputError, match=r"line \d: over 1,000 characters on one line"):
        lines_of(tmp_path, ONE_LINE[kind](f"{line} {FIRST}"))


def test_an_array_of_short_texts_may_be_on_one_long_line(tmp_path, monkeypatch):
    monkeypatch.setattr(documents, "MAX_LINE", 1000)
    assert lines_of(tmp_path, json.dumps([{"text": FIRST}] * 100)).count(FIRST) == 100


@pytest.mark.parametrize("part", ["word/document.xml", "content.xml"])
def test_empty_paragraphs_are_not_kept(tmp_path, part):
    assert lines_of(tmp_path, zipped({part: f"<a>{'<p/>' * 1000}<p><t>{FIRST}</t></p></a>"})) == [FIRST]


def test_the_limit_on_elements_holds_for_documents_and_for_all_of_a_books_chapters(tmp_path, monkeypatch):
    monkeypatch.setattr(xmlfile, "MAX_ELEMENTS", 100)
    chapter = f"<html>{'<p></p>' * 60}</html>"
    for content in (
        zipped({"word/document.xml": f"<a>{2 * chapter}</a>"}),
        epub(**{"b/a.xhtml": chapter, "b/z z.xhtml": chapter}),
    ):
        with pytest.raises(InputError, match="over 100 XML elements"):
            lines_of(tmp_path, content)
