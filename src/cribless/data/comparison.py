"""Comparing two transcripts of the same speech, whose utterances need not be cut alike."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from cribless.data.scoring import Errors, rate_interval

_KINDS = {"insert": 1, "delete": 2, "replace": 3}  # Columns of a tally, after the length.
_PAUSE = 2.0  # Seconds. A longer gap in the reference is taken for speech that it leaves out.
_DRAWN_WORDS = 30  # A longer utterance is drawn in parts, so that a text with no times has an interval too.


class Said(NamedTuple):
    """An utterance of the reference, as normalised words. One with none is a stretch to leave out."""

    start: float
    end: float
    words: Sequence[str]
    speaker: str


class Heard(NamedTuple):
    """A word of the hypothesis. Its middle is at `time`, give or take `slack` seconds."""

    word: str
    time: float
    slack: float


@dataclass
class Tally:
    """The edits of one metric. `rows` has each part's length, insertions, deletions and substitutions."""

    rows: list[np.ndarray] = field(default_factory=list)
    speakers: list[str] = field(default_factory=list)
    confusions: Counter[tuple[str, str]] = field(default_factory=Counter)  # What was said, and what written.

    def add(self, parts: Sequence[tuple[Sequence[str], str]], written: Sequence[str]) -> None:
        """Align the tokens of a run of parts, each with its speaker, to the `written` ones."""
        said = [token for tokens, _ in parts for token in tokens]
        owner = [number for number, (tokens, _) in enumerate(parts) for _ in tokens]
        rows = np.array([[len(tokens), 0, 0, 0] for tokens, _ in parts])
        for edit in Levenshtein.editops(said, written):
            kind, here, there = edit.tag, edit.src_pos, edit.dest_pos
            rows[owner[min(here, len(said) - 1)], _KINDS[kind]] += 1
            self.confusions[
                "" if kind == "insert" else said[here], "" if kind == "delete" else written[there]
            ] += 1
        self.rows += list(rows)
        self.speakers += [speaker for _, speaker in parts]

    def _of(self, speaker: str | None) -> np.ndarray:
        return np.array(
            [row for row, own in zip(self.rows, self.speakers, strict=True) if speaker in (None, own)]
        )

    def errors(self, speaker: str | None = None) -> Errors:
        """The edits in one speaker's words, or in all."""
        return Errors(*self._of(speaker).sum(axis=0).tolist())

    def interval(self, speaker: str | None = None) -> tuple[float, float] | None:
        """The 95% interval of their rate; or None if there is only one part to draw."""
        rows = self._of(speaker)
        return (
            rate_interval(np.stack([rows[:, 1:].sum(axis=1), rows[:, 0]], axis=1)) if len(rows) > 1 else None
        )


def _runs(reference: Sequence[Said]) -> Iterator[list[Said]]:
    """The utterances that follow each other with no long gap."""
    run: list[Said] = []
    reached = -np.inf
    for said in sorted(reference):
        if run and (not said.words or said.start - reached > _PAUSE):
            yield run
            run = []
        run += [said] * bool(said.words)
        reached = max(reached, said.end)
    yield from [run] * bool(run)


def _under(
    run: Sequence[Said], words: Sequence[str], times: np.ndarray, slack: np.ndarray, taken: int
) -> range:
    """The places of the words that were written for a run, after the first `taken`.

    A word that may lie just outside the run counts only if it makes for fewer edits.
    """
    start, end = run[0].start, max(said.end for said in run)
    near = np.flatnonzero((start - slack <= times) & (times <= end + slack))
    if not len(near := near[near >= taken]):
        return range(taken, taken)
    lowest, highest = int(near[0]), int(near[-1]) + 1
    first, last = np.searchsorted(times, [start, end]).clip(lowest, highest).tolist()
    said = "".join(word for own in run for word in own.words)

    def edits(begin: int, stop: int) -> int:
        return Levenshtein.distance(said, "".join(words[begin:stop]))

    first = min(range(first, lowest - 1, -1), key=lambda begin: edits(begin, last))
    return range(first, min(range(last, highest + 1), key=lambda stop: edits(first, stop)))


@dataclass
class Comparison:
    """The errors in words and in characters. With `joiner` empty, the script has no spaces to count."""

    joiner: str = " "
    words: Tally = field(default_factory=Tally)
    characters: Tally = field(default_factory=Tally)
    unscored: int = 0  # Words of the hypothesis, at times that the reference leaves out.

    def add(self, reference: Sequence[Said], heard: Sequence[Heard], is_timed: bool) -> None:
        """Score one recording. Unless both sides are timed, the reference must cover all of it."""
        heard, taken = sorted(heard, key=lambda word: word.time), 0
        words, (times, slack) = [word.word for word in heard], np.reshape([w[1:] for w in heard], (-1, 2)).T
        self.unscored += len(words)
        for run in (
            _runs(reference) if is_timed else filter(None, [[s for s in sorted(reference) if s.words]])
        ):
            places = _under(run, words, times, slack, taken) if is_timed else range(len(words))
            written, taken = words[places.start : places.stop], places.stop
            self.unscored -= len(written)
            parts = [
                (said.words[n : n + _DRAWN_WORDS], said.speaker)
                for said in run
                for n in range(0, len(said.words), _DRAWN_WORDS)
            ]
            self.words.add(parts, written)
            spelt = [
                (self.joiner * bool(n) + self.joiner.join(own), who) for n, (own, who) in enumerate(parts)
            ]
            self.characters.add(spelt, self.joiner.join(written))
