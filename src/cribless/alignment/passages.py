"""Timed pieces as utterances of the user's own words, and the text that lies between those."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from cribless.alignment.pieces import Piece, Seam, cut_between
from cribless.alignment.timing import Timed, begins_sentence
from cribless.annotations.tiers import Interval, Passage
from cribless.audio.segment import MAX_SECONDS
from cribless.corrections.stretches import Stretch
from cribless.decoding.ctm import Token

# All in seconds.
_PAUSE, _SENTENCE_PAUSE = 0.5, 0.1  # These end an utterance: anywhere, and after a full stop.
_LONGEST = 12.0
_MARGIN = 0.1
_LEAD, _TAIL = 0.015, 0.03  # The network hears a pause begin a little early, and end a little late.
_SHORT_PAUSE = 0.1  # A shorter one gives up less to the words around it.


def _widened(timed: Sequence[Timed], start: float, end: float) -> Iterator[Timed]:
    """The pieces, reaching a little into the pauses beside them, within `start` and `end`."""
    pauses = np.array([math.inf, *(b.times[0, 0] - a.times[-1, 1] for a, b in pairwise(timed)), math.inf])
    for t, (before, after) in zip(timed, pairwise(np.minimum(pauses / _SHORT_PAUSE, 1.0)), strict=False):
        times = t.times.copy()
        times[0, 0] -= _LEAD * before
        times[-1, 1] += _TAIL * after
        yield t._replace(times=times.clip(start, end).round(3))


class Layout:
    """Divides a stretch, whose `pieces` have been `timed`. Each character of its text goes to one part."""

    def __init__(self, stretch: Stretch, pieces: Sequence[Piece], timed: Sequence[Timed]) -> None:
        self._stretch, self._text, self._pieces = stretch, stretch.text, pieces
        self._timed = list(_widened(timed, stretch.start, stretch.end))
        # With the stretch's own edges: a pause before each timed piece, and one after the last.
        self._pause_starts = [stretch.start, *(float(t.times[-1, 1]) for t in self._timed)]
        self._pause_ends = [*(float(t.times[0, 0]) for t in self._timed), stretch.end]
        self._pauses = np.subtract(self._pause_ends, self._pause_starts)

    def passages(self, has_gaps: bool) -> list[Passage]:
        """The utterances. A short stretch in which nothing was passed over is one, with its own times."""
        stretch, count = self._stretch, len(self._timed)
        if not self._pieces or (not has_gaps and stretch.end - stretch.start <= MAX_SECONDS):
            return [self._passage(0, count, stretch.start, stretch.end, self._text)]
        cuts = [0, *filter(self._is_cut, range(1, count)), count] if count else []
        margins = np.minimum(self._pauses / 2, _MARGIN)
        return [
            self._passage(
                first,
                last,
                self._pause_ends[first] - margins[first],
                self._pause_starts[last] + margins[last],
                self._between(self._timed[first].place, self._timed[last - 1].place + 1),
            )
            for run in pairwise(cuts)
            for first, last in self._shortened(*run)
        ]

    def unsaid(self) -> list[Interval]:
        """Each run of text that was passed over, with the time between the words on either side."""
        places = [-1, *(t.place for t in self._timed), len(self._pieces)]
        return [
            Interval(self._pause_starts[n], self._pause_ends[n], self._between(before + 1, after))
            for n, (before, after) in enumerate(pairwise(places))
            if after > before + 1
        ]

    def _offset(self, place: int) -> int:
        if place in (0, len(self._pieces)):
            return len(self._text) if place else 0
        return cut_between(self._text, self._pieces[place - 1].end, self._pieces[place].begin)

    def _between(self, first: int, last: int) -> str:
        """The text of the pieces from `first` up to `last`, with the notes and punctuation among them."""
        return self._text[self._offset(first) : self._offset(last)].strip()

    def _seam(self, n: int) -> Seam:
        return self._pieces[self._timed[n].place].seam

    def _is_cut(self, n: int) -> bool:
        is_sentence = begins_sentence(self._text, self._pieces, self._timed[n].place)
        is_pause = self._pauses[n] >= (_SENTENCE_PAUSE if is_sentence else _PAUSE)
        return self._timed[n].is_after_gap or (is_pause and self._seam(n) != Seam.PART)

    def _shortened(self, first: int, last: int) -> Iterator[tuple[int, int]]:
        """Cut a long run of timed pieces: at a sentence's end, or else between words, and at a long pause."""

        def merit(n: int) -> tuple[bool, bool, float]:
            is_sentence = begins_sentence(self._text, self._pieces, self._timed[n].place)
            return is_sentence, self._seam(n) == Seam.WORD, round(self._pauses[n], 3)

        while self._pause_starts[last] - (start := self._pause_ends[first]) > _LONGEST:
            near = np.searchsorted(self._pause_ends, [start + _LONGEST / 4, start + _LONGEST]).clip(max=last)
            if not (choices := [n for n in range(*near) if self._seam(n) != Seam.PART]):
                break
            cut = max(reversed(choices), key=merit)
            yield first, cut
            first = cut
        yield first, last

    def _passage(self, first: int, last: int, start: float, end: float, text: str) -> Passage:
        starts = [n for n in range(first, last) if n == first or self._seam(n) == Seam.WORD]
        words, confidence = [], 1.0 if self._stretch.is_persons else None
        for one, following in pairwise([*starts, last]):
            head, tail = (self._pieces[self._timed[n].place] for n in (one, following - 1))
            word = self._text[head.begin : tail.end]
            words.append(Token(word, self._pause_ends[one], self._pause_starts[following], confidence))
        letters = [
            Interval(since, until, self._text[letter.begin : letter.end])
            for t in self._timed[first:last]
            for letter, (since, until) in zip(self._pieces[t.place].letters, t.times.tolist(), strict=True)
        ]
        start, end = round(float(start), 3), round(float(end), 3)
        return Passage(start, end, text, tuple(words), self._stretch.is_persons, letters=tuple(letters))
