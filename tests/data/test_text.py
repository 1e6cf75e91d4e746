import gzip
import logging
import unicodedata

import pytest
from helpers import write

from cribless.data.normalise import read_sentences, read_word_counts
from cribless.data.words import letters, split_words
from cribless.errors import InputError

TEXT = "Žluťoučký kůň\núpěl. Ďábelské ódy!\n"
SENTENCES = [["žluťoučký", "kůň", "úpěl"], ["ďábelské", "ódy"]]


@pytest.mark.parametrize(
    "raw",
    [
        TEXT.encode(),
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.replace("\n", "\r").strip().encode("utf-16"),
        unicodedata.normalize("NFD", TEXT).encode(),
        gzip.compress(TEXT.encode(), mtime=0),
    ],
    ids=["clean", "mark and CRLF", "UTF-16 and CR", "decomposed", "gzip"],
)
def test_files_as_they_are_saved(tmp_path, raw):
    (tmp_path / "text").write_bytes(raw)
    assert read_sentences(tmp_path / "text") == read_sentences(tmp_path) == SENTENCES


def test_a_folder_with_a_link_and_a_binary_file(tmp_path, caplog):
    (tmp_path / "link").symlink_to(write(tmp_path / "book", TEXT))
    write(tmp_path / "book.dat", "\0\1")
    assert read_sentences(tmp_path) == SENTENCES and "not plain text: book.dat" in caplog.text


def test_a_legacy_encoding_needs_its_name(tmp_path):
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
        ("<s> <eps> sil NA", ["s", "eps", "sil", "na"]),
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
        (" ".join(chr(0x4E00 + i) for i in range(2000)), "Romanise"),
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
