import gzip
import re

import openpyxl
import pytest
from helpers import write

from cribless.errors import InputError
from cribless.lexicon.entries import folded, read_lexicon
from cribless.lexicon.wordlist import read_words

WANTED = {"čaj": [["t͡ʃ", "a", "j"]], "neuf": [["9", "f"], ["1", "2"]]}


@pytest.mark.parametrize(
    "text",
    [
        "čaj t͡ʃ a j\nneuf 9 f\nneuf 1 2\nneuf 9 f\n",
        "čaj\tt͡ʃ a j\r\n\r\nneuf\t9\tf\r\nneuf\t1 2",
        "čaj 1.0 t͡ʃ a j\nneuf 0.9\t9 f\nneuf 1e-05 1 2\n",
        "čaj 1 t͡ʃ a j\nneuf 1 9 f\nneuf 0.5 1 2\n",
        "čaj\t0.99\t0.14\t1.0\t1.0\tt͡ʃ a j\nneuf\t9 f\nneuf\t1\t0.2\t1.3\t1\t1 2\n",
        ";;; a comment\nčaj  t͡ʃ a j\nneuf  9 f # french\nneuf(2)  1 2\n",
        '\ufeff"čaj","t͡ʃ a j"\nneuf,9 f\nneuf,1,2\n,\n',
        "My words;;\nNote;Word;IPA\nhot;čaj;/t͡ʃ a j/\n;neuf;9 f\n;neuf;[1 2]\n",
        "čaj\tt͡ʃ a j\ttea\nneuf\t9 f\tnine, or new\nneuf\t1 2\n",
    ],
    ids=["kaldi", "wikipron", "lexiconp", "whole-number", "mfa", "cmudict", "csv", "header", "glosses"],
)
def test_every_form_gives_the_same_entries(tmp_path, text):
    assert read_lexicon(write(tmp_path / "lexicon", text)) == WANTED
    (tmp_path / "packed").write_bytes(gzip.compress(text.encode("utf-16")))
    assert read_lexicon(tmp_path / "packed") == WANTED


def test_a_workbook_is_read_and_an_unanswered_word_is_counted(tmp_path, caplog):
    book = openpyxl.Workbook()
    for row in (["čaj", "t͡ʃ a j"], ["skipped"], ["neuf", 9, "f"], ["neuf", "1 2"]):
        book.active.append(row)
    book.save(tmp_path / "words.xlsx")
    assert read_lexicon(tmp_path / "words.xlsx") == WANTED
    assert "line 2" in caplog.text and "Left out 1" in caplog.text


def test_phones_without_spaces_are_cut_apart(tmp_path):
    lexicon = read_lexicon(write(tmp_path / "lexicon", "čaj\t/ˈt͡ʃaːj/\nna\tna\ntak\ttʰa.k\n"))
    assert lexicon == {"čaj": [["t͡ʃ", "aː", "j"]], "na": [["n", "a"]], "tak": [["tʰ", "a", "k"]]}


def test_odd_words_are_words(tmp_path):
    words = ["<s>", "<eps>", "#0", "sil", "NA", "null", "ad hoc", ",comma", "(1)"]
    assert list(read_lexicon(write(tmp_path / "lexicon", "".join(f"{w}\ta b\n" for w in words)))) == words


def test_folding_joins_spellings_and_prefers_the_lower_case():
    assert folded({"Čaj": [["a"]], "čaj": [["b"]], "c\u030caj": [["b"]]}) == {"čaj": [["b"], ["a"]]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a a\n\tb e\n", "line 2: there is no word"),
        ("a a\nb 0.5\n", "line 2: 'b' has numbers and no phones"),
        ("a a\n\nb b 0.5 e\n", "line 3: 0.5 stands among the phones"),
        ("a\nb\n", "has no pronunciations"),
        ("PK\x03\x04 and no more", "no Excel workbook"),
    ],
)
def test_a_bad_line_gets_its_number(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_lexicon(write(tmp_path / "lexicon", text))


def test_word_lists_may_have_counts_and_repeats(tmp_path):
    assert read_words(write(tmp_path / "a", "Ab\n\nř\nAb\n")) == {"Ab": 2, "ř": 1}
    assert read_words(write(tmp_path / "b", "Ab 3\nř\t0.5\nc,2\n")) == {"Ab": 3, "ř": 0.5, "c": 2}
    assert read_words(write(tmp_path / "c", 'Count;Word;\n"3";"Ab";\n;ř;\n')) == {"Ab": 3, "ř": 1}
    with pytest.raises(InputError, match="line 2: '1 200' is no count"):
        read_words(write(tmp_path / "d", "word,count\na,1 200\n"))
