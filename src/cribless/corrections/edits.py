"""Telling what a person wrote from what a machine did."""

from collections.abc import Iterator, Sequence

from rapidfuzz.distance import Levenshtein

from cribless.annotations.tiers import CONFIRMED, CORRECTED, MACHINE, Interval, Passage, mark, tidy
from cribless.corrections.correction import spoken_words
from cribless.corrections.split import divide, is_plausible

PERSON, UNPLACED = "person", "unplaced"
Versions = Sequence[Sequence[Passage]]  # Each transcript that runs have written of a recording.
Judged = tuple[Interval, str]  # With MACHINE, PERSON, UNPLACED, or CORRECTED for a copy of a person's text.


def _origin(utterance: Interval, versions: Versions) -> str:
    """The file `text` has a correction's words without its capitals and punctuation."""
    text, under = (
        tidy(utterance.text),
        [p for version in versions for p in version if p.overlap(utterance) > 0],
    )
    if any(p.corrected and text in (p.text, " ".join(spoken_words(p.text))) for p in under):
        return CORRECTED
    return MACHINE if any(p.text == text for p in under) else PERSON


def judge_tier(
    utterances: Sequence[Interval], words: Sequence[Interval], status: Sequence[Interval], versions: Versions
) -> Iterator[Judged]:
    """By the status tier, or else by the earlier versions. A change to the words alone counts too."""
    for utterance in utterances:
        under = [m for m in status if m.overlap(utterance) > 0]
        marks = {tidy(m.text).lower() for m in under}
        origin = next((o for o in (CORRECTED, MACHINE) if mark(o, utterance.text) in marks), None)
        if not origin:
            is_marked = any(m.startswith((MACHINE, CORRECTED)) for m in marks)
            origin = PERSON if is_marked else _origin(utterance, versions)
        within = " ".join(w.text for w in words if utterance.start <= (w.start + w.end) / 2 < utterance.end)
        if origin != PERSON and within and spoken_words(within) != spoken_words(utterance.text):
            yield Interval(utterance.start, utterance.end, within), PERSON
            continue
        half = (utterance.end - utterance.start) / 2
        is_confirmed = any(
            m.text.lower().split()[0] == CONFIRMED for m in under if m.overlap(utterance) > half
        )
        yield utterance, PERSON if is_confirmed else origin


def judge_line(line: Interval, versions: Versions, is_one_utterance: bool) -> Iterator[Judged]:
    """A text with no times within it is divided as the version that is most like it, if there is one."""
    guides = [within for version in versions if (within := [p for p in version if p.overlap(line) > 0])]
    if is_one_utterance or not guides:
        yield line, _origin(line, versions)
        return
    text = tidy(line.text)
    nearest = min(guides, key=lambda guide: Levenshtein.distance(text, " ".join(p.text for p in guide)))
    for passage, part in zip(nearest, divide(text, [p.text for p in nearest]), strict=True):
        if part:
            piece = Interval(passage.start, passage.end, part)
            yield piece, _origin(piece, versions) if is_plausible(part, passage.text) else UNPLACED
