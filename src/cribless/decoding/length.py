"""Holding the length of self-training's labels steady, by the search's reward for each letter.

A student learns its teacher's deletions and adds its own, or the same with insertions. So no constant reward
suits every language and round.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cache

from cribless.data.scoring import Errors, Transcripts, score
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.units import has_split_signs
from cribless.text.words import spell

_TOLERANCE = 0.01  # Of the length.
_REACH = 2.0  # The most by which the reward may leave its first value.
_FIRST_STEP = 0.5
_SEARCHES = 5
_STALLED = 0.85  # A round that changes this share of what the one before changed is no longer converging.
_SHORTER = 0.007  # Of the mean length of a word.


def letters_in(transcripts: Iterable[Sequence[str]], orthography: Orthography = PLAIN) -> int:
    """The number of letters in transcripts. A boundary counts as one, if the text has spaces."""
    return sum(len(spell(_as_written(words, orthography))) for words in transcripts)


def _as_written(words: Sequence[str], orthography: Orthography) -> list[str]:
    return list(words) if orthography.spaces == "words" or not words else ["".join(words)]


def penalty_for(
    length_at: Callable[[float], int], wanted: int, first: float, may_grow: bool, may_lose: float = 0.0
) -> float:
    """The deletion penalty at which a search writes about `wanted` letters, by the secant method.

    `length_at` runs the search. `first` is kept if it writes about enough, or, with `may_grow`, too many.
    Letters that a slightly higher reward does not bring back are mostly the teacher's insertions, and the
    share `may_lose` of `wanted` is then given up.
    """
    length_at = cache(length_at)
    if may_lose and all(length_at(p) < (1 - _TOLERANCE) * wanted for p in (first, first + _FIRST_STEP)):
        wanted = round((1 - may_lose) * wanted)
    excess = {first: length_at(first) / max(wanted, 1) - 1}
    if may_grow and excess[first] > 0:
        return first
    before, penalty = first, first + (_FIRST_STEP if excess[first] < 0 else -_FIRST_STEP)
    while abs(excess[before]) > _TOLERANCE and len(excess) < _SEARCHES and penalty not in excess:
        excess[penalty] = length_at(penalty) / max(wanted, 1) - 1
        slope = max((excess[penalty] - excess[before]) / (penalty - before), 1e-3)
        before, penalty = penalty, min(max(penalty - excess[penalty] / slope, first - _REACH), first + _REACH)
    return min(excess, key=lambda tried: abs(excess[tried]))


def change_between(before: Transcripts, after: Transcripts, orthography: Orthography = PLAIN) -> Errors:
    """The edits from one round's transcripts to the next, in letters, or in sounds if a sign is several."""
    before, after = (
        {name: _as_written(words, orthography) for name, words in text.items()} for text in (before, after)
    )
    if not has_split_signs(orthography.inventory):
        return score(before, after, "CER")
    old, new = ({name: orthography.spell(words) for name, words in text.items()} for text in (before, after))
    return score(old, new, "PER")


def is_drifting(earlier: Transcripts, before: Transcripts, after: Transcripts) -> bool:
    """Whether three rounds' transcripts have stopped converging, and are breaking into ever shorter words.

    On speech that is too hard for it, a student trades long words for short and common ones.
    """
    changes = [score(old, new, "CER") for old, new in ((earlier, before), (before, after))]
    if not all(change.length for change in changes):
        return False
    old, new = (letters_in(text.values()) / max(sum(map(len, text.values())), 1) for text in (before, after))
    return changes[1].rate > _STALLED * changes[0].rate and new < (1 - _SHORTER) * old
