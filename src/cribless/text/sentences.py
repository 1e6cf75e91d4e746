"""From files and folders to sentences of tokens."""

import logging
import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import regex

from cribless.errors import InputError
from cribless.text import sifting
from cribless.text.collection import Collection
from cribless.text.documents import Document
from cribless.text.words import split_words

log = logging.getLogger(__name__)

_ADDRESS = regex.compile(r"(?:https?://|www\.)\S+|\b[\w.+-]+@[\w-]+\.\w\S*", regex.IGNORECASE)
_SENTENCE_END = regex.compile(r"[\p{Sentence_Terminal}…]+\p{P}*(?:\s+|$)|[。！？]")


def _paragraphs(document: Document) -> Iterator[str]:
    """Join hard-wrapped lines. A text that hardly marks its sentences' ends has one sentence to a line."""
    filled = [line for line in document.lines if line.strip()]
    if document.kind == "page" or sum(bool(_SENTENCE_END.search(line)) for line in filled) < len(filled) / 5:
        yield from filled
        return
    for has_words, group in groupby(document.lines, key=lambda line: any(map(str.isalnum, line))):
        if has_words:
            yield " ".join(group)


def _sentences(document: Document) -> list[list[str]]:
    # An address is read aloud in no fixed way, like a number, and is left out as one.
    parts = (s for text in _paragraphs(document) for s in _SENTENCE_END.split(_ADDRESS.sub(" 0 ", text)))
    return [list(map(sys.intern, words)) for words in map(split_words, parts) if words]  # One copy of a word.


@dataclass
class Reading:
    """Reads texts in turn, under one limit, and keeps what it left out."""

    encoding: str | None = None
    max_words: float = math.inf
    paths: list[Path] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    left_out: list[tuple[str, str, list[str]]] = field(default_factory=list)  # File, reason and words.
    _size: int = 0
    collection: Collection = field(default_factory=Collection, kw_only=True)

    def _documents(self, path: Path) -> Iterator[tuple[str, Document]]:
        before = len(self.collection.unread)
        yield from self.collection.documents(path, self.encoding)
        self.unread += [name for name, _ in self.collection.unread[before:]]

    def _counted(self, path: Path) -> Iterator[tuple[str, Document]]:
        self.paths.append(path)
        for name, document in self._documents(path):
            self._size += sum(len(line.split()) for line in document.lines)
            if self._size > self.max_words:
                raise InputError(
                    f"{' with '.join(map(str, self.paths))} has over {self.max_words} words, which is the "
                    "limit. Give the part that is most like speech, or raise --max-words: reading takes "
                    "about 1 GB for each 10 million words."
                )
            yield name, document

    def _sifted(self, documents: list[tuple[str, Document]], trusted: list[list[str]]) -> Iterator[list[str]]:
        if not (found := [(name, d, _sentences(d)) for name, d in documents if d.kind != "text"]):
            return
        reasons = iter(sifting.reasons([(d.kind == "subtitles", said) for _, d, said in found], trusted))
        for name, document, sentences in found:
            boilerplate = filter(None, map(split_words, document.boilerplate))
            self.left_out += [(name, sifting.BOILERPLATE, words) for words in boilerplate]
            for sentence in sentences:
                if reason := next(reasons):
                    self.left_out.append((name, reason, sentence))
                else:
                    yield sentence

    def texts(self, paths: Sequence[Path]) -> list[list[list[str]]]:
        """The sentences of each file or folder. Pages and subtitles are sifted; other text is trusted."""
        given = [list(self._counted(path)) for path in paths]
        self.collection.finish(paths)
        plain = [[s for _, d in documents if d.kind == "text" for s in _sentences(d)] for documents in given]
        trusted = [sentence for text in plain for sentence in text]
        return [[*text, *self._sifted(rest, trusted)] for text, rest in zip(plain, given, strict=True)]
