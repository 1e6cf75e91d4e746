"""Telling what a person wrote from what a machine did."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Generic, TypeVar

from rapidfuzz.distance import Levenshtein

from cribless.annotations.tiers import CONFIRMED, CORRECTED, MACHINE, Interval, Passage, mark, tidy
from cribless.corrections.correction import spoken_words
from cribless.corrections.split import divide, is_plausible
from cribless.text.orthography import PLAIN, Orthography

PERSON, UNPLACED = "person", "unplaced"
Versions = Sequence[Sequence[Passage]]  # Each transcript that runs have written of a recording.
Judged = tuple[Interval, str]  # With MACHINE, PERSON, UNPLACED, or CORRECTED for a copy of a person's text.
T = TypeVar("T", bound=Interval)


class _Timeline(Generic[T]):
    """Intervals indexed by time, so that those near an utterance are found without going through them all."""

    def __init__(self, intervals: Sequence[T]) -> None:
        self._intervals = intervals
        self._order = sorted(range(len(intervals)), key=lambda place: intervals[place].start)
        self._starts = [intervals[place].start for place in self._order]
        self._latest_ends = list(accumulate((intervals[place].end for place in self._order), max))

    def near(self, span: Interval) -> list[T]:
        """A short list that includes every interval that reaches into `span`, in their given order."""
        first, last = bisect_left(self._latest_ends, span.start), bisect_left(self._starts, span.end)
        return [self._intervals[place] for place in sorted(self._order[first:last])]

    def overlapping(self, span: Interval) -> list[T]:
        return [interval for interval in self.near(span) if interval.overlap(span) > 0]


def _written(versions: Versions) -> _Timeline[Passage]:
    return _Timeline([passage for version in versions for passage in version])


def _as_words(text: str, orthography: Orthography) -> set[str]:
    """A person's text as a run writes its words: by the present orthography, and by that of older models."""
    return {spelling.line(spoken_words(text, spelling)) for spelling in (orthography, PLAIN)}


def _origin(utterance: Interval, written: _Timeline[Passage], orthography: Orthography) -> str:
    """Who wrote an utterance, going by what runs have written at its time."""
    text, under = tidy(utterance.text), written.overlapping(utterance)
    # The file `text` has a correction's words without its capitals and punctuation.
    if any(p.corrected and text in (p.text, *_as_words(p.text, orthography)) for p in under):
        return CORRECTED
    return MACHINE if any(p.text == text for p in under) else PERSON


def judge_tier(
    utterances: Sequence[Interval],
    words: Sequence[Interval],
    status: Sequence[Interval],
    versions: Versions,
    orthography: Orthography = PLAIN,
) -> Iterator[Judged]:
    """Tell who wrote each utterance of a tier: by the status tier, or else by the earlier versions.

    If only the tier of words was changed, those words are the person's text.
    """
    timed_words, statuses, written = _Timeline(words), _Timeline(status), _written(versions)
    for utterance in utterances:
        under = statuses.overlapping(utterance)
        marks = {tidy(m.text).lower() for m in under}
        origin = next((o for o in (CORRECTED, MACHINE) if mark(o, utterance.text) in marks), None)
        if not origin:
            is_marked = any(m.startswith((MACHINE, CORRECTED)) for m in marks)
            origin = PERSON if is_marked else _origin(utterance, written, orthography)
        near = timed_words.near(utterance)
        within = " ".join(w.text for w in near if utterance.start <= (w.start + w.end) / 2 < utterance.end)
        said, own = (orthography.line(spoken_words(text, orthography)) for text in (within, utterance.text))
        is_same = said == own or (origin == CORRECTED and within in _as_words(utterance.text, orthography))
        if origin != PERSON and within and not is_same:
            yield Interval(utterance.start, utterance.end, within), PERSON
            continue
        half = (utterance.end - utterance.start) / 2
        is_confirmed = any(
            m.text.lower().split()[0] == CONFIRMED for m in under if m.overlap(utterance) > half
        )
        yield utterance, PERSON if is_confirmed else origin


def judge_line(
    line: Interval, versions: Versions, is_one_utterance: bool, orthography: Orthography = PLAIN
) -> Iterator[Judged]:
    """Tell who wrote a text with no times within it. It is divided as the version most like it, if any."""
    guides = [within for version in versions if (within := [p for p in version if p.overlap(line) > 0])]
    written = _written(guides)
    if is_one_utterance or not guides:
        yield line, _origin(line, written, orthography)
        return
    text = tidy(line.text)
    nearest = min(guides, key=lambda guide: Levenshtein.distance(text, " ".join(p.text for p in guide)))
    for passage, part in zip(nearest, divide(text, [p.text for p in nearest]), strict=True):
        if part:
            piece = Interval(passage.start, passage.end, part)
            yield (
                piece,
                _origin(piece, written, orthography) if is_plausible(part, passage.text) else UNPLACED,
            )
