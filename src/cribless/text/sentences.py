"""From files and folders to sentences of tokens, of which those of pages and subtitles are sifted."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from cribless.errors import InputError
from cribless.text.collection import Collection
from cribless.text.decisions import decisions
from cribless.text.documents import Document
from cribless.text.languages import Sentence, foreign_labels
from cribless.text.learning import Overrules, learn_orthography, sample_of
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.paragraphs import paragraphs_of, sentences_in

BOILERPLATE, REPEAT, FOREIGN = "boilerplate", "repeats", "other languages"
_MANY_FILES, _FEWEST_FILES = 0.5, 3  # A sentence of so many of the pages is part of their template.
_SAID_OFTEN = 3  # In subtitles, a sentence of so few words may well be said again.


def _reasons(
    files: Sequence[tuple[bool, Sequence[Sentence]]],
    trusted: Sequence[Sentence],
    orthography: Orthography,
) -> list[str | None]:
    """Why each sentence is left out, if it is. A file is whether it is subtitles, and its sentences."""
    pages = [frozenset(map(tuple, sentences)) for is_spoken, sentences in files if not is_spoken]
    spread = Counter(sentence for page in set(pages) for sentence in page)
    template = max(_FEWEST_FILES, _MANY_FILES * len(set(pages)))
    found: list[str | None] = []
    seen, undecided = set(), {}
    for is_spoken, sentences in files:
        for sentence in map(tuple, sentences):
            is_repeat = sentence in seen and not (is_spoken and len(sentence) <= _SAID_OFTEN)
            reason = BOILERPLATE if spread[sentence] >= template else REPEAT if is_repeat else None
            if not reason and (words := [word for word in sentence if not orthography.is_number(word)]):
                undecided[len(found)] = words
            found.append(reason)
            seen.add(sentence)
    for place, label in zip(undecided, foreign_labels(list(undecided.values()), trusted), strict=True):
        found[place] = FOREIGN if label else None
    return found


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
    collection: Collection = field(default_factory=Collection, kw_only=True)
    overrules: Overrules | None = field(default=None, kw_only=True)
    orthography: Orthography = field(default=PLAIN, kw_only=True)
    decisions: list[tuple[str, str]] = field(default_factory=list, kw_only=True)  # Headings and their texts.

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

    def _sentences(self, document: Document) -> list[list[str]]:
        return sentences_in(paragraphs_of(document.lines, document.kind == "page"), self.orthography)

    def _sifted(self, documents: list[tuple[str, Document]], trusted: list[list[str]]) -> Iterator[list[str]]:
        if not (found := [(name, d, self._sentences(d)) for name, d in documents if d.kind != "text"]):
            return
        reasons = iter(
            _reasons([(d.kind == "subtitles", said) for _, d, said in found], trusted, self.orthography)
        )
        for name, document, sentences in found:
            boilerplate = filter(None, map(self.orthography.words, document.boilerplate))
            self.left_out += [(name, BOILERPLATE, words) for words in boilerplate]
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
        self.collection.finish(paths)
        if self.overrules:
            self._learn((document for documents in given for _, document in documents), self.overrules)
        plain = [
            [s for _, d in documents if d.kind == "text" for s in self._sentences(d)] for documents in given
        ]
        trusted = [sentence for text in plain for sentence in text]
        return [[*text, *self._sifted(rest, trusted)] for text, rest in zip(plain, given, strict=True)]
