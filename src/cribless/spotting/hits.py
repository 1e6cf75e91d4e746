"""The terms that a user asks for, and scoring the places where they may have been said."""

from bisect import bisect_right
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cribless.errors import InputError
from cribless.spotting.evidence import Candidates, Evidence, apart
from cribless.spotting.index import TICKS, Index
from cribless.spotting.near import LONGEST
from cribless.text.formats.document import shown
from cribless.text.orthography import Orthography
from cribless.text.table import unquoted
from cribless.text.textfile import read_lines

# benchmarks/search.sh fits these, for the evidence's CLUES. The threshold serves both sets about best.
WEIGHTS = (1.16, 0.28, 0.37, -5.08, -1.94, 1.06, 0.67, -0.25, 0.79, -1.02, -0.81)
WEIGHTS_WITHOUT_ALTERNATIVES = (6.81, 0.76, 0.44, -9.42, -3.34, 0.95, 0.53, -0.46, 1.49, -5.88, -0.53)
THRESHOLD = 0.3
_WRITTEN = 0.5  # The least score of what the transcript itself has, so that a search never misses that.
_EMPTY_CELLS = " \t,;"  # What a spreadsheet leaves around a single column.


def _fault(term: str, orthography: Orthography) -> str:
    words = orthography.words(term)
    if any("\udc80" <= character <= "\udcff" for character in term):
        return "is not UTF-8. Put the terms in a file, and give it to --terms"
    if term.startswith("--"):
        return "looks like an option. Put options before the folder"
    if "\t" in term:
        return "has a tab. Write one term on each line, and no other column"
    if sum(len(orthography.units(word)) for word in words) > LONGEST:
        return "is too long. Write one word or phrase on each line"
    return "" if words else "has no letters. Take it out"


def read_terms(
    typed: Sequence[str], file: Path | None, orthography: Orthography, encoding: str | None = None
) -> list[str]:
    """Each term once, as the user wrote it. The file has one on each line."""
    given = [("the term", term) for term in typed]
    if file:
        lines = (unquoted(line.strip(_EMPTY_CELLS)).strip() for line in read_lines(file, encoding))
        given += [(f"{file}, line {number}:", term) for number, term in enumerate(lines, 1) if term]
    if not given:
        where = f"{file} holds no terms. Write one on each line."
        raise InputError(
            where if file else "give the terms after the folder, or a file of them with --terms."
        )
    for place, term in given:
        if fault := _fault(term, orthography):
            raise InputError(f"{place} '{shown(term)}' {fault}.")
    return list(dict.fromkeys(" ".join(term.split()) for _, term in given))


class Hit(NamedTuple):
    """Times are in seconds from the recording's start, and the score is from 0 to 1."""

    term: str
    recording: str
    start: float
    end: float
    score: float


class Searcher:
    """Finds terms in an index. `weights` take the place of the fitted ones.

    A word is often spelt in several ways. So if a term has no place that scores `fallback`, the best place of
    its nearest spelling gets that score. Raising all its places would cost too many false alarms.
    """

    def __init__(
        self, index: Index, weights: Sequence[float] | None = None, fallback: float = THRESHOLD
    ) -> None:
        self._index, self._evidence, self._fallback = index, Evidence(index), fallback
        fitted = WEIGHTS if self._evidence.has_word_alternatives else WEIGHTS_WITHOUT_ALTERNATIVES
        self._weights = np.array(weights or fitted)

    def _scores(self, found: Candidates) -> np.ndarray:
        """The chance that the term is said at each place, (places,), by logistic regression."""
        scores = 1 / (1 + np.exp(-found.clues @ self._weights))
        if not self._evidence.has_word_alternatives:
            scores = np.maximum(scores, found.posterior)
        scores = np.maximum(scores, _WRITTEN * found.is_written).round(3)
        if found.is_nearest.any() and scores.max() < self._fallback:
            scores[np.argmax(np.where(found.is_nearest, scores, -1))] = self._fallback
        return scores

    def find(self, term: str, threshold: float = THRESHOLD) -> list[Hit]:
        """The hits that score at least `threshold`, best first. No two overlap, unless both are written."""
        if not (words := self._index.orthography.words(term)):
            return []
        found = self._evidence.candidates(words)
        scores, start, end = self._scores(found), found.start.tolist(), found.end.tolist()
        order = np.lexsort((found.start, -scores))
        order = order[scores[order] >= threshold]
        kept = set(apart(start, end, order[np.argsort(~found.is_written[order], kind="stable")].tolist()))
        hits = []
        for place in order.tolist():
            if place in kept or found.is_written[place]:
                number = max(0, bisect_right(self._index.offsets, end[place]) - 1)
                first, last = ((time[place] - self._index.offsets[number]) / TICKS for time in (start, end))
                hits.append(Hit(term, self._index.recordings[number], first, last, float(scores[place])))
        return hits
