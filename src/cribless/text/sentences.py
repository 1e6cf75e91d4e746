"""From files and folders to sentences of tokens."""

import logging
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import regex

from cribless.errors import InputError
from cribless.files import visible_files
from cribless.text import sifting
from cribless.text.decisions import decisions
from cribless.text.documents import Document, read_document
from cribless.text.encodings import NotText
from cribless.text.learning import Overrules, learn_orthography, sample_of
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.paragraphs import paragraphs_of, sentences_in

log = logging.getLogger(__name__)

_ASSETS = {".css", ".js", ".mjs", ".json", ".svg", ".map", ".download"}  # What a browser saves beside a page.


def _is_asset(file: Path) -> bool:
    """Browsers put the parts of x.html in a folder such as x_files."""
    page = regex.sub(r"[-_.]\w+$", "", file.parent.name)
    is_beside = any((file.parent.parent / f"{page}{suffix}").is_file() for suffix in (".html", ".htm"))
    return file.suffix.lower() in _ASSETS or (page != file.parent.name and is_beside)


@dataclass
class Reading:
    """Reads texts in turn, under one limit, and keeps what it left out.

    With `overrules`, even empty ones, it learns the texts' orthography. Otherwise it uses the given one.
    """

    encoding: str | None = None
    max_words: float = math.inf
    paths: list[Path] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    left_out: list[tuple[str, str, list[str]]] = field(default_factory=list)  # File, reason and words.
    _size: int = 0
    overrules: Overrules | None = None
    orthography: Orthography = PLAIN
    decisions: list[tuple[str, str]] = field(
        default_factory=list
    )  # What was learned: a heading and its text.

    def _documents(self, path: Path) -> Iterator[tuple[str, Document]]:
        """A file and a link to it are one text."""
        if not path.is_dir():
            yield path.name, read_document(path, self.encoding)
            return
        unread = []
        for file in {file.resolve(): file for file in visible_files(path)}.values():
            name = os.fsencode(file.relative_to(path)).decode(errors="replace")
            try:
                if _is_asset(file):
                    raise NotText
                yield name, read_document(file, self.encoding)
            except NotText:
                unread.append(name)
        if unread:
            shown = ", ".join(unread[:10]) + ", …" * (len(unread) > 10)
            log.warning("%s: left out %d files that are not plain text: %s", path, len(unread), shown)
            self.unread += unread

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

    def _sentences(self, document: Document) -> list[list[str]]:
        return sentences_in(paragraphs_of(document.lines, document.kind == "page"), self.orthography)

    def _sifted(self, documents: list[tuple[str, Document]], trusted: list[list[str]]) -> Iterator[list[str]]:
        if not (found := [(name, d, self._sentences(d)) for name, d in documents if d.kind != "text"]):
            return
        reasons = iter(
            sifting.reasons(
                [(d.kind == "subtitles", said) for _, d, said in found], trusted, self.orthography
            )
        )
        for name, document, sentences in found:
            boilerplate = filter(None, map(self.orthography.words, document.boilerplate))
            self.left_out += [(name, sifting.BOILERPLATE, words) for words in boilerplate]
            for sentence in sentences:
                if reason := next(reasons):
                    self.left_out.append((name, reason, sentence))
                else:
                    yield sentence

    def _learn(self, documents: Iterable[Document], overrules: Overrules) -> None:
        paragraphs = [text for d in documents for text in paragraphs_of(d.lines, d.kind == "page")]
        sample, scale = sample_of(paragraphs)
        self.orthography = learn_orthography(sample, overrules)
        self.decisions = decisions(self.orthography, sample, scale)

    def texts(self, paths: Sequence[Path]) -> list[list[list[str]]]:
        """The sentences of each file or folder. Pages and subtitles are sifted; other text is trusted."""
        given = [list(self._counted(path)) for path in paths]
        if self.overrules:
            self._learn((document for documents in given for _, document in documents), self.overrules)
        plain = [
            [s for _, d in documents if d.kind == "text" for s in self._sentences(d)] for documents in given
        ]
        trusted = [sentence for text in plain for sentence in text]
        return [[*text, *self._sifted(rest, trusted)] for text, rest in zip(plain, given, strict=True)]
