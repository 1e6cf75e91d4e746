import gzip
import logging
import os
import unicodedata
import zipfile
from pathlib import Path

import docx
import numpy as np
import pytest
from helpers import refusal, run, write

from cribless.errors import InputError
from cribless.text.encodings import decode
from cribless.text.normalise import read_sentences, read_text, read_word_counts
from cribless.text.table import find_table
from cribless.text.words import letters, split_words

TEXT = "Žluťoučký kůň\núpěl. Ďábelské ódy!\n"
SENTENCES = [["žluťoučký", "kůň", "úpěl"], ["ďábelské", "ódy"]]


@pytest.mark.parametrize(
    "raw",
    [
        TEXT.encode(),
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.replace("\n", "\r").strip().encode("utf-16"),
        unicodedata.normalize("NFD", TEXT).encode(),
        TEXT.encode("utf-16-be"),
        b"\n\n\x1b[32m" + TEXT.encode() + b"\n\x1a",
        gzip.compress(TEXT.encode(), mtime=0),
    ],
    ids=["clean", "mark and CRLF", "UTF-16 and CR", "decomposed", "UTF-16 unmarked", "debris", "gzip"],
)
def test_files_as_they_are_saved(tmp_path, raw):
    (tmp_path / "text").write_bytes(raw)
    assert read_sentences(tmp_path / "text") == read_sentences(tmp_path) == SENTENCES


def test_a_folder_with_a_link_and_a_binary_file(tmp_path, caplog):
    (tmp_path / "link").symlink_to(write(tmp_path / "book", TEXT))
    write(tmp_path / "book.dat", "\0\1")
    assert read_sentences(tmp_path) == SENTENCES and "not plain text: book.dat" in caplog.text


CZECH = (
    "Příliš žluťoučký kůň úpěl ďábelské ódy. Šel jsem včera večer domů a ještě pořád pršelo. Žádný spěch.\n"
)
RUSSIAN = "Вчера вечером я шёл домой, и всё ещё шёл дождь. Никто никуда не спешил.\n"


@pytest.mark.parametrize(
    ("text", "encoding"), [(CZECH, "windows-1250"), (CZECH, "iso-8859-2"), (RUSSIAN, "windows-1251")]
)
def test_a_legacy_encoding_is_found_and_named(tmp_path, caplog, text, encoding):
    (tmp_path / "old").write_bytes((3 * text).replace("\n", "\r\n").encode(encoding))
    assert read_sentences(tmp_path / "old") == read_sentences(write(tmp_path / "clean", 3 * text))
    assert f"read as {encoding}" in caplog.text


def test_a_named_encoding_leaves_utf8_files_alone(tmp_path):
    write(tmp_path / "new", TEXT)
    (tmp_path / "old").write_bytes(TEXT.encode("cp1250"))
    assert read_sentences(tmp_path, "cp1250") == 2 * SENTENCES


def test_one_broken_byte_does_not_make_utf8_a_code_page(tmp_path):
    (tmp_path / "text").write_bytes((3 * CZECH).encode() + b"k\xc5 \n")
    with pytest.raises(InputError, match="line 4: not UTF-8. If a character there is damaged"):
        read_sentences(tmp_path / "text")


def test_nor_do_many_broken_bytes_among_more_whole_letters(tmp_path):
    (tmp_path / "text").write_bytes(40 * (CZECH.encode() + b"k\xc5 \n"))
    with pytest.raises(InputError, match="line 2: not UTF-8.*--encoding"):
        read_sentences(tmp_path / "text")


def test_a_code_page_is_told_from_letters_that_come_late():
    text = "miko sanu\n" * 50_000 + 3 * CZECH
    assert decode(text.encode("cp1250"), Path("file"), None) == text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("text", ["", "a", "ሰላም", "ไป\n", "𞤀𞤣 a", RUSSIAN, 3000 * "𞤀a"], ids=range(7))
def test_a_byte_order_mark_settles_the_encoding(text, encoding):
    for named in (None, "windows-1250", "utf-16-le"):
        assert decode(f"\ufeff{text}".encode(encoding), Path("file"), named) == text


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("text", [CZECH, RUSSIAN, "ሰላም ለዓለም ሁሉ\n", "ไปมาแม่ดี มาดี\n", "किताब घर\n"])
def test_utf16_without_a_mark(text, encoding):
    assert decode((9 * text).encode(encoding), Path("file"), None) == 9 * text


@pytest.mark.parametrize("kind", ["<i2", ">i2", "<i4"])
def test_binary_numbers_are_no_utf16(kind):
    for seed in range(10):
        with pytest.raises(InputError, match="not plain text"):
            decode(np.random.default_rng(seed).integers(0, 200, 999).astype(kind).tobytes(), Path("a"), None)


def test_a_word_processors_files(tmp_path):
    document = docx.Document()
    document.add_paragraph("Žluťou").add_run("čký\tkůň úpěl.").bold = True
    document.add_paragraph("Ďábelské ódy!")
    document.save(tmp_path / "a.docx")
    with zipfile.ZipFile(tmp_path / "a.odt", "w") as archive:
        body = "<t:p>Žluťou<t:span>čký</t:span><t:s/>kůň úpěl.</t:p><t:h>Ďábelské ódy</t:h>"
        archive.writestr("content.xml", f'<t:text xmlns:t="urn:text">{body}</t:text>')
    escaped = "".join(c if c.isascii() else f"\\'{c.encode('cp1250').hex()}" for c in TEXT.replace("\n", " "))
    write(tmp_path / "a.rtf", r"{\rtf1\ansi\ansicpg1250{\fonttbl{\f0 Arial;}}\f0 " + escaped + "}")
    write(tmp_path / "a.pdf", "%PDF-1.4 obj stream")
    sentences, summary = read_text(tmp_path)
    assert sentences == 3 * SENTENCES and summary.unread == ["a.pdf"]


def test_composed_and_decomposed_files_share_one_alphabet(tmp_path):
    write(tmp_path / "a", "č")
    write(tmp_path / "b", "c\u030c")
    assert read_text(tmp_path)[1].alphabet == ["č"]


def test_the_c_locale_splits_no_letter(tmp_path):
    text = write(tmp_path / "à Š", "voilà Šel\n" * 3)
    run("steps/train_lm.sh", text, tmp_path / "lm", env=os.environ | {"LC_ALL": "C"})
    assert "\tvoilà šel" in gzip.decompress((tmp_path / "lm/lm.arpa.gz").read_bytes()).decode()


@pytest.mark.parametrize("text", ["One two. Three four five? Six", "One\ntwo. Three four\nfive?\nSix"])
def test_a_book_on_one_line_or_hard_wrapped(tmp_path, text):
    assert read_sentences(write(tmp_path / "text", text)) == [
        ["one", "two"],
        ["three", "four", "five"],
        ["six"],
    ]


def test_too_much_text_is_refused(tmp_path):
    said = refusal(
        "local/prepare_text.py", "--max-words", 4, write(tmp_path / "text", TEXT), tmp_path / "out"
    )
    assert "over 4 words" in said and "--max-words" in said


@pytest.mark.parametrize(
    "content",
    [
        'Path\tsentence\na\t"Stop, he said\n\nb\tNA"\n',
        'My table\n\npath;"sentence"\na;"""Stop, he said"\n;\nb;"NA"""\n',
        'path,sentence\na,"""Stop, he said"\nb,"NA"""',
    ],
)
def test_a_lone_quotation_mark_in_a_table_is_text(content):
    header, rows = find_table(content.splitlines(), ("path", "sentence"), "table")
    assert header == ["path", "sentence"]
    assert [cells for _, cells in rows] == [["a", '"Stop, he said'], ["b", 'NA"']]


@pytest.mark.parametrize("row", ['c,"never closed', "c,one,too many"])
def test_a_broken_row_names_its_line(row):
    with pytest.raises(InputError, match="line 4"):
        find_table(["path,sentence", 'a,"two', 'lines"', row], ("path", "sentence"), "table")


def test_a_short_text_in_a_legacy_encoding_needs_its_name(tmp_path):
    (tmp_path / "text").write_bytes(TEXT.encode("cp1250"))
    with pytest.raises(InputError, match="line 1.*--encoding"):
        read_sentences(tmp_path / "text")
    assert read_sentences(tmp_path / "text", "windows-1250") == SENTENCES


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("हिन्दी ọ̀rọ̀ ɛ́", ["हिन्दी", "ọ̀rọ̀", "ɛ́"]),
        ("‘ng’ombe’ ng'ombe ʻOhana", ["ng'ombe", "ng'ombe", "ʻohana"]),
        ("a\u00a0b\u2009c\u00add\u200be İz", ["a", "b", "cde", "iz"]),
        ("می\u200cروم", ["می\u200cروم"]),
        ("<s> <eps> #0 sil NA null", ["s", "eps", "0", "sil", "na", "null"]),
    ],
)
def test_words(text, words):
    assert split_words(text) == words == split_words(" ".join(words))


def test_a_tone_mark_is_part_of_its_letter_and_a_vowel_sign_is_not():
    assert letters("ọ̀rɛ́") == ["ọ̀", "r", "ɛ́"] and letters("हि") == ["ह", "ि"]


def test_lines_without_punctuation_are_sentences(tmp_path):
    assert read_sentences(write(tmp_path / "text", "a b\nc d\n")) == [["a", "b"], ["c", "d"]]


def test_what_is_left_out_is_counted(tmp_path, caplog):
    text = write(tmp_path / "text", "so 1984 me met жук to www.example.org too\n" + "some more text\n" * 3000)
    with caplog.at_level(logging.INFO):
        assert read_sentences(text)[:4] == [["so"], ["me", "met"], ["to"], ["too"]]
    assert "Left out 2 numbers or addresses, and 1 words" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no words"),
        ("12 34 ?", "no words"),
        ("a b", "at least 3"),
        (" ".join(chr(0xA000 + i) for i in range(1000)), "Romanise"),
        ("abc" * 50, "Put spaces"),
        ("a\0b", "not plain text"),
    ],
    ids=range(6),
)
def test_unusable_text(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_sentences(write(tmp_path / "text", text), min_words=3)


def test_a_word_without_its_count_names_the_line(tmp_path):
    with pytest.raises(InputError, match="line 2"):
        read_word_counts(write(tmp_path / "counts", "a 1\nb\n"), [["ab"]])
