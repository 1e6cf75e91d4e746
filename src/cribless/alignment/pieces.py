"""A user's text as the model's units, each tied to the characters that it was written with."""

import unicodedata
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from enum import Enum, auto
from functools import cache
from itertools import accumulate, filterfalse
from pathlib import Path
from typing import NamedTuple

import regex
from rapidfuzz.distance import Levenshtein

from cribless.corrections.correction import spoken_words
from cribless.decoding.lang import labels_of, read_symbols
from cribless.text.formats.notes import NOTE, PAUSE, UNCLEAR
from cribless.text.orthography import Orthography
from cribless.text.units import base_of, clusters
from cribless.text.words import letters

ANY = 0  # The label of a sign whose sound is unknown, such as a digit. It matches any speech.
_OPENING = regex.compile(r"(?r)(?:[\p{Ps}\p{Pi}¿¡]\s*)*\Z")
_UNSEEN_SPACE = "\u200b"


class Seam(Enum):
    """How a piece follows the one before."""

    WORD = auto()  # It begins a word.
    PART = auto()  # It is another word to the model and not to the user, as after a hyphen.
    LETTER = auto()  # It goes on in a text with no spaces, where a word may end at any letter.


class Letter(NamedTuple):
    """The characters from `begin` to `end` of a text, and the labels of their units."""

    begin: int
    end: int
    labels: tuple[int, ...]


class Piece(NamedTuple):
    """Letters that are said without a pause. From `begin` to `end` lie they and their punctuation."""

    begin: int
    end: int
    letters: tuple[Letter, ...]
    seam: Seam

    def moved(self, by: int) -> "Piece":
        """The same piece, so many characters further on."""
        letters = tuple(Letter(begin + by, end + by, labels) for begin, end, labels in self.letters)
        return Piece(self.begin + by, self.end + by, letters, self.seam)


def cut_between(text: str, end: int, begin: int) -> int:
    """Where to cut the punctuation from `end` to `begin`: opening marks go with what follows."""
    opening = _OPENING.search(text, end, begin)
    return opening.start() if opening else begin


def _apart(text: str) -> str:
    return unicodedata.normalize("NFD", text)


class Speller:
    """Spells text for a model with these `units`. `sil`, `sp` and `spn` are words only if in `vocabulary`."""

    def __init__(
        self, units: Sequence[str], orthography: Orthography, vocabulary: Container[str] = ()
    ) -> None:
        self._label, self._orthography, self._vocabulary = labels_of(units), orthography, vocabulary
        self._cached_token = cache(self._token)

    @classmethod
    def of_model(cls, folder: Path) -> "Speller":
        """The speller for a model folder."""
        vocabulary = set(filter(PAUSE.fullmatch, read_symbols(folder / "words.txt")))
        return cls(read_symbols(folder / "phones.txt"), Orthography.load(folder), vocabulary)

    def share_unknown(self, texts: Iterable[str]) -> float:
        """The share of the texts' units that the model lacks. Numbers and unclear parts do not count."""
        words = [word for text in texts for word in spoken_words(UNCLEAR.sub(" ", text), self._orthography)]
        counts = Counter[tuple[int, ...]]()
        for word, count in Counter(filterfalse(self._orthography.is_number, words)).items():
            for unit in self._orthography.units(word):
                counts[self._labels(unit, word)] += count
        return counts[(ANY,)] / max(counts.total(), 1)

    def pieces(self, text: str) -> list[Piece]:
        """The spoken pieces of a text, in order. Notes and lone punctuation lie between them."""
        said = NOTE.sub(lambda note: " " * len(note[0]), text)
        said = PAUSE.sub(lambda p: p[0] if p[0].lower() in self._vocabulary else " " * len(p[0]), said)
        tokens = regex.finditer(r"[^\s\x1c-\x1f]+", said)
        return [piece.moved(token.start()) for token in tokens for piece in self._cached_token(token[0])]

    def _labels(self, unit: str, word: str) -> tuple[int, ...]:
        """A letter with marks that the model lacks is taken as the bare letter, and a lone mark as silent."""
        if not unit.isalpha() and any(map(str.isnumeric, unit)) and self._orthography.is_number(word):
            return (ANY,)
        if label := self._label.get(unit) or self._label.get(base_of(unit)):
            return (label,)
        return () if unicodedata.combining(unit[0]) else (ANY,)

    def _units(self, word: str) -> Iterator[Letter]:
        """Each unit of a normalised word, with the characters of its decomposed form that it comes from."""
        orthography = self._orthography
        parts = (
            clusters(word) if orthography.splits_signs else [(letter, [letter]) for letter in letters(word)]
        )
        edges = [0, *accumulate(len(_apart(text)) for text, _ in parts)]
        # Splitting off marks and grouping digraphs move no character of the joined units.
        owners = [place for place, (_, units) in enumerate(parts) for _ in _apart("".join(units))]
        reached = 0
        for unit in orthography.units(word):
            first, reached = owners[reached], reached + len(_apart(unit))
            yield Letter(edges[first], edges[owners[reached - 1] + 1], self._labels(unit, word))

    def _sources(self, token: str, normalised: str) -> list[tuple[int, int]]:
        """For each character of a token's decomposed words, the span of the grapheme that it comes from."""
        folded = [(_apart(self._orthography.fold(g[0])), g.span()) for g in regex.finditer(r"\X", token)]
        spans = [span for text, span in folded for _ in text] or [(0, len(token))]
        steps = Levenshtein.opcodes(normalised, "".join(text for text, _ in folded))
        return [
            spans[min(step.dest_start + ahead, max(step.dest_end - 1, 0))]
            for step in steps
            for ahead in range(step.src_end - step.src_start)
        ]

    def _letters(self, token: str) -> list[tuple[Letter, bool]]:
        """A token's letters, each with whether it begins one of the model's words."""
        words, found, reached = self._orthography.words(token), list[tuple[Letter, bool]](), 0
        sources = self._sources(token, "".join(map(_apart, words)))
        for word in words:
            for place, (first, last, labels) in enumerate(self._units(word)):
                begin, end = sources[reached + first][0], sources[reached + last - 1][1]
                before, begins = found[-1] if found else (Letter(0, 0, ()), True)
                # Nothing tells where one unknown sign ends and the next begins, so they are timed together.
                if found and (begin < before.end or not labels or {*labels, *before.labels} == {ANY}):
                    found[-1] = Letter(before.begin, end, before.labels + labels), begins
                else:
                    found.append((Letter(begin, end, labels or (ANY,)), place == 0))
            reached += len(_apart(word))
        return found

    def _token(self, token: str) -> list[Piece]:
        if (unclear := UNCLEAR.search(token)) and not any(map(str.isalnum, UNCLEAR.sub("", token))):
            return [Piece(0, len(token), (Letter(*unclear.span(), (ANY,)),), Seam.WORD)]
        is_spaced = self._orthography.spaces == "words"
        groups: list[tuple[int, list[Letter], Seam]] = []
        for letter, begins in self._letters(token):
            if not groups:
                groups.append((0, [letter], Seam.WORD))
            elif is_spaced and not begins:
                groups[-1][1].append(letter)
            else:
                reached = groups[-1][1][-1].end
                is_marked = begins or _UNSEEN_SPACE in token[reached : letter.begin]
                seam = Seam.PART if is_spaced else Seam.WORD if is_marked else Seam.LETTER
                groups.append((cut_between(token, reached, letter.begin), [letter], seam))
        ends = [*(begin for begin, _, _ in groups[1:]), len(token)]
        return [
            Piece(b, end, tuple(within), seam) for (b, within, seam), end in zip(groups, ends, strict=False)
        ]
