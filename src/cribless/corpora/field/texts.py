"""Readers of the text repositories. Each takes one file, and yields its sentences or verses."""

import csv
import html
import json
import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import regex

from cribless.corpora.field.tables import read_columns
from cribless.text.textfile import read_lines

_SENTENCE_BREAK = regex.compile(r"(?<=\p{Sentence_Terminal})\s+")
# The acrostic psalms head their verses with a Hebrew letter, and its name in brackets.
_ACROSTIC = regex.compile(r"\p{Hebrew}+|\[ \w+ \]")
_LONGEST_HEADING = 4  # Words.


def plain(path: Path) -> Iterator[str]:
    """A sentence to a line, as in MAFAND."""
    yield from read_lines(path)


def tagged(path: Path) -> Iterator[str]:
    """MasakhaNER: a token and its tag on each line, and an empty line after each sentence."""
    for filled, rows in groupby(map(str.split, read_lines(path)), key=bool):
        if filled:
            yield " ".join(token for row in rows for token in row[:-1])


def news(path: Path) -> Iterator[str]:
    """MasakhaNEWS: an article on each row. A row that runs over several lines has quotation marks."""
    csv.field_size_limit(1 << 24)
    for row in csv.DictReader((f"{line}\n" for line in read_lines(path)), delimiter="\t"):
        yield from _SENTENCE_BREAK.split(row["text"] or "")


def treebank(path: Path) -> Iterator[str]:
    """Universal Dependencies: each sentence as it was written, before it was cut into tokens."""
    for line in read_lines(path):
        if line.startswith("# text = "):
            yield line.removeprefix("# text = ")


def prompts(path: Path) -> Iterator[str]:
    """The sentences in one of Common Voice's tables."""
    for (sentence,) in read_columns(path, "sentence"):
        yield sentence


def wikipedia(path: Path) -> Iterator[str]:
    """WikiExtractor's output, without titles, headings and paragraphs that still hold markup."""
    for line in map(html.unescape, read_lines(path)):
        if len(line.split()) > _LONGEST_HEADING and not re.search(r"[<>{}|]|__|\[\[", line):
            yield from _SENTENCE_BREAK.split(line)


def bible(path: Path) -> Iterator[str]:
    """The multilingual Bible corpus: XML with a `seg` for each verse."""
    for verse in re.findall(r"<seg [^>]*>([^<]*)</seg>", " ".join(read_lines(path))):
        yield html.unescape(verse)


def malagasy_bible(path: Path) -> Iterator[str]:
    """A book as JSON. Apostrophes and hyphens become spaces, to match the transcripts' words."""
    for chapter, verses in json.loads("".join(read_lines(path))).items():
        if chapter.isdecimal():
            for verse in verses.values():
                yield re.sub("['’‐‑-]", " ", _ACROSTIC.sub("", verse))
