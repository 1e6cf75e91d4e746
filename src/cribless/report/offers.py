"""What the page offers a person who corrects: the decoder's alternatives, and the letters that keys lack."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple
from unicodedata import category, normalize

from cribless.annotations.tiers import Passage, Transcript
from cribless.text.orthography import Orthography
from cribless.text.units import has_split_signs
from cribless.text.words import letters

_MOST = 3  # Alternatives for the same words.
_LEAST_JOINED = 0.05  # The posterior that one needs to stand for several words, since those take more room.
_JOINERS = {"\u200c": "ZWNJ", "\u200d": "ZWJ"}
_SHARED = 0.6  # Of the time that an alternative and the words span together, the part that both must cover.


class Offer(NamedTuple):
    """Words, likeliest first, each of which may stand for a passage's words from `first` to before `last`."""

    first: int
    last: int
    words: list[str]


def offers(passage: Passage) -> list[Offer]:
    """The alternatives that take the place of one word, or of several, in order of place."""
    words, found = passage.words, defaultdict[tuple[int, int], list[str]](list)
    middles = [(word.start + word.end) / 2 for word in words]
    for rival in sorted(passage.alternatives, key=lambda rival: -(rival.confidence or 0)):
        first, last = bisect_left(middles, rival.start), bisect_left(middles, rival.end)
        if first == last or rival.text in (word.text for word in words[first:last]):
            continue
        if last - first > 1 and (rival.confidence or 0) < _LEAST_JOINED:
            continue
        starts, ends = (rival.start, words[first].start), (rival.end, words[last - 1].end)
        if min(ends) - max(starts) >= _SHARED * (max(ends) - min(starts)):
            found[first, last].append(rival.text)
    return [Offer(*span, list(dict.fromkeys(found[span]))[:_MOST]) for span in sorted(found)]


def special_letters(
    transcripts: Sequence[Transcript], alphabet: Iterable[str], orthography: Orthography
) -> list[str]:
    """The letters and signs outside ASCII: of the text's `alphabet`, of the model, and of the transcripts."""
    passages = [passage for transcript in transcripts for passage in transcript.passages]
    words = {word.text for passage in passages for word in (*passage.words, *passage.alternatives)}
    found = {*alphabet, *(letter for word in words for letter in letters(word))}
    if not has_split_signs(orthography.inventory):
        found.update(orthography.inventory)
    parts = {part for letter in found for part in re.split(f"([{''.join(_JOINERS)}])", letter)}
    return sorted((part for part in parts if not part.isascii()), key=lambda part: normalize("NFD", part))


def key_label(letter: str) -> str:
    """How a letter's button shows it. A mark needs something to stand on, and a joiner has no shape."""
    return _JOINERS.get(letter) or "◌" * category(letter[0]).startswith("M") + letter
