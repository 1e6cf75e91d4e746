"""The places where a term may have been said, and what speaks for each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from cribless.spotting.index import FIRST_UNIT, LONGEST_PAUSE, Index, Words
from cribless.spotting.near import EDIT, MARK, Text
from cribless.text.units import base_of

_FARTHEST = 0.4  # Edits for each unit of the term.
_PER_EDIT = 0.1  # What each edit leaves of a word's support for a term.
_RIVAL_PER_EDIT = 0.22  # What each leaves of a spelling's weight as a rival.
_NEAREST = 0.2  # Edits for each unit, within which a spelling may be the user's own for the same word.
_FLOOR = 0.001  # Added to a chance before its logarithm is taken.
_WALL = "\0"
CLUES = (
    "bias",
    "exact support",
    "near support",
    "edits for each unit",
    "confidence in another spelling",
    "length",
    "other word breaks",
    "rival spellings",
    "found elsewhere",
    "written",
    "better supported elsewhere",
)


@dataclass(frozen=True)
class Candidates:
    """Arrays of (places,), and `clues`, (places, CLUES). Times are the index's."""

    start: np.ndarray
    end: np.ndarray
    clues: np.ndarray
    posterior: np.ndarray  # Of the term itself among the alternatives.
    is_written: np.ndarray  # Whether the transcript has just the term there.
    is_nearest: np.ndarray  # Whether it has nearly that, and nothing nearer anywhere.


def apart(start: Sequence[int], end: Sequence[int], order: Sequence[int]) -> list[int]:
    """Those of the spans in `order` that overlap none that was kept before."""
    taken: set[int] = set()
    kept = []
    for place in order:
        if taken.isdisjoint(span := range(start[place], max(end[place], start[place] + 1))):
            taken.update(span)
            kept.append(place)
    return kept


class _Places(NamedTuple):
    """Arrays of (places,), of what the transcript has there."""

    start: np.ndarray
    end: np.ndarray
    edits: np.ndarray
    sureness: np.ndarray  # The mean confidence of its units.
    is_respaced: np.ndarray  # Whether it breaks into words otherwise than the term.


def _within(times: np.ndarray, places: _Places) -> tuple[np.ndarray, np.ndarray]:
    """Pairs, as two arrays, of one of the sorted `times` and a place that it lies in."""
    first, last = np.searchsorted(times, [places.start, places.end + 1])
    sizes = last - first
    place = np.repeat(np.arange(len(sizes)), sizes)
    return np.arange(len(place)) + (first - sizes.cumsum() + sizes)[place], place


class Evidence:
    """An index, laid out for finding many terms."""

    def __init__(self, index: Index) -> None:
        self._index, words = index, index.words
        self._is_spaced = index.orthography.spaces == "words"
        self._codes = {unit: chr(FIRST_UNIT + n) for n, unit in enumerate(index.units)}
        self._base_codes: dict[str, int] = {}
        self._to_base = {ord(code): self._base(unit) for unit, code in self._codes.items()}
        self._places = dict(zip(index.spellings, range(len(index.spellings)), strict=True))
        self._middles = index.alternatives.middle
        # In a text with no spaces an alternative is a whole phrase, which says little of a near spelling.
        self.has_word_alternatives = self._is_spaced and len(self._middles) > 0

        pause = words.start - np.append(-2 * LONGEST_PAUSE, words.end)[:-1]
        is_walled = (pause > LONGEST_PAUSE) | (pause < -2)  # Speakers who talk at once follow each other.
        spelt = [index.spellings[n] for n in words.spelling.tolist()]
        self._letters = "".join(_WALL * w + s for w, s in zip(is_walled.tolist(), spelt, strict=True))
        lengths = np.array(list(map(len, spelt)), np.int64)
        self._word = np.repeat(np.arange(len(spelt)), lengths + is_walled)  # Of each unit.
        self._first, self._lengths = (lengths + is_walled).cumsum() - lengths, lengths  # Of each word.
        self._sureness = np.append(0, words.percent[self._word].cumsum() / 100)
        units = np.frombuffer(self._letters.encode("utf-32-le"), "<u4")
        bases = np.array([self._to_base.get(n, 0) for n in range(FIRST_UNIT + len(index.units))], np.int32)
        self._is_edge = np.full(len(units) + 1, not self._is_spaced)
        self._is_edge[self._first] = self._is_edge[self._first + lengths] = True
        self._text = Text(units, bases[units], self._is_edge)

    def _base(self, unit: str) -> int:
        return self._base_codes.setdefault(base_of(unit), FIRST_UNIT + len(self._base_codes))

    def _spelling(self, word: str) -> str:
        """A unit that no transcript has gets a new code, and may still share its base with one."""
        units = self._index.orthography.units(word)
        for unit in units:
            code = self._codes.setdefault(unit, chr(FIRST_UNIT + len(self._codes)))
            self._to_base[ord(code)] = self._base(unit)
        return "".join(map(self._codes.__getitem__, units))

    def _time(self, place: np.ndarray, word: np.ndarray) -> np.ndarray:
        """The time of a place in the text. A word's units share its time evenly."""
        start, end = self._index.words.start[word], self._index.words.end[word]
        return start + (end - start) * (place - self._first[word]) // self._lengths[word]

    def _in_transcript(self, spelling: str, words: int) -> tuple[_Places, float]:
        """The nearest matches that do not overlap; and how many spellings they have, the near ones mostly."""
        units = [(ord(unit), self._to_base[ord(unit)]) for unit in spelling]
        found = self._text.matches(units, int(_FARTHEST * EDIT * len(spelling)))
        starts, ends, costs = found.tolist()
        kept = apart(starts, ends, np.argsort(costs, kind="stable").tolist())
        # Each spelling counts once, so that a word which is often misspelt alike is not its own rival.
        distinct = {self._letters[starts[n] : ends[n]]: costs[n] for n in kept}
        first, last, cost = found[:, kept]
        opening, closing = self._word[first], self._word[last - 1]
        is_respaced = (closing - opening + 1 != words) | ~self._is_edge[first] | ~self._is_edge[last]
        places = _Places(
            self._time(first, opening),
            self._time(last, closing),
            cost / EDIT,
            (self._sureness[last] - self._sureness[first]) / (last - first),
            is_respaced & self._is_spaced,
        )
        return places, sum(_RIVAL_PER_EDIT ** (cost / EDIT) for cost in distinct.values())

    def _holding(self, spelling: str) -> Words:
        """The alternatives that are the spelling; or that hold it, if they are whole phrases."""
        rivals = self._index.alternatives
        if self._is_spaced:
            return rivals[np.flatnonzero(rivals.spelling == self._places.get(spelling, -1))]
        holds = np.array([spelling in other for other in self._index.spellings], bool)
        return rivals[np.flatnonzero(holds[rivals.spelling])]

    def _with_alternatives(self, places: _Places, held: Words, length: int) -> _Places:
        """Add those of `held` that lie in no match. They count as if the transcript were just too far off."""
        if self._is_spaced:
            order = np.argsort(places.start)
            before = np.searchsorted(places.start[order], held.middle, "right")
            held = held[np.flatnonzero(np.append(-1, places.end[order])[before] < held.middle)]
        none = np.zeros(len(held.start), bool)
        more = held.start, held.end, none + _FARTHEST * length + MARK / EDIT, none, none
        return _Places(*map(np.append, places, more))

    def _support(self, spelling: str, places: _Places) -> np.ndarray:
        """The posterior at each place, (2, places): of the spelling; and of all, less for each edit."""
        rivals = self._index.alternatives
        within, place = _within(self._middles, places)
        numbers, which = np.unique(rivals.spelling[within], return_inverse=True)
        others = [self._index.spellings[n] for n in numbers.tolist()]
        marked, bare = (
            cdist([spelling], others, scorer=Levenshtein.distance, processor=processor)[0]
            for processor in (None, lambda one: one.translate(self._to_base))
        )
        edits, posterior = (bare + (marked - bare) * MARK / EDIT)[which], rivals.percent[within] / 100
        shares = edits == 0, _PER_EDIT**edits
        return np.minimum([np.bincount(place, posterior * share, len(places.start)) for share in shares], 1.0)

    def candidates(self, words: Sequence[str]) -> Candidates:
        """Where the transcript nearly has a term's normalised words, and where an alternative has them."""
        spellings = list(map(self._spelling, words))
        whole = "".join(spellings)
        (places, rivals), held = self._in_transcript(whole, len(words)), self._holding(whole)
        start, end, edits, sureness, is_respaced = places = self._with_alternatives(places, held, len(whole))
        within, place = _within(held.middle, places)
        posterior = np.minimum(np.bincount(place, held.percent[within] / 100, len(start)), 1.0)

        is_written = (edits == 0) & ~is_respaced
        support = sureness * np.stack([is_written, _PER_EDIT**edits])
        if self.has_word_alternatives:
            support = np.maximum(support, self._support(whole, places))
            if len(words) > 1:
                support = np.maximum(support, np.prod([self._support(s, places) for s in spellings], axis=0))
        exact, near = np.log(support + _FLOOR)
        clues = {
            "bias": 1.0,
            "exact support": exact,
            "near support": near,
            "edits for each unit": edits / len(whole),
            "confidence in another spelling": sureness * (edits > 0),
            "length": math.log(len(whole)),
            "other word breaks": is_respaced,
            "rival spellings": math.log(rivals + _FLOOR),
            "found elsewhere": support[0].max(initial=0) * ~is_written,
            "written": is_written,
            "better supported elsewhere": near.max(initial=math.log(_FLOOR)) - near,
        }
        is_nearest = edits <= min(edits.min(initial=math.inf), _NEAREST * len(whole))
        table = np.stack(np.broadcast_arrays(*(clues[name] for name in CLUES)), axis=1)
        return Candidates(start, end, table, posterior, is_written, is_nearest)
