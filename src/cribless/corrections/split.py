"""Dividing a transcript that has no times among utterances, by a machine's transcripts of them."""

from collections.abc import Sequence

import numpy as np
from rapidfuzz.distance import Levenshtein

from cribless.text.words import split_words

_LENGTH_RATIO, _LENGTH_SLACK = 2, 12


def divide(text: str, guides: Sequence[str]) -> list[str]:
    """The part of `text` that goes with each guide, by an alignment of their letters. No word is lost."""
    tokens = text.split()
    plain = [" ".join(split_words(token)) for token in tokens]
    plain_guides = [" ".join(split_words(guide)) for guide in guides]
    written, heard = " ".join(plain), " ".join(plain_guides)
    # Where in `heard` each letter of `written` lies, and how much that says: a long match says most.
    place, weight = np.zeros(len(written) + 1), np.full(len(written) + 1, 1e-3)
    for step in Levenshtein.opcodes(written, heard):
        span = slice(step.src_start, step.src_end)
        place[span] = np.linspace(step.dest_start, step.dest_end, span.stop - span.start, endpoint=False)
        if step.tag == "equal":
            weight[span] = span.stop - span.start
    guide_ends = np.cumsum([len(guide) + 1 for guide in plain_guides])
    owner = np.searchsorted(guide_ends, place, "right").clip(max=len(guides) - 1)
    parts, start, last = [list[str]() for _ in guides], 0, 0
    for token, spelling in zip(tokens, plain, strict=True):
        if spelling:
            span = slice(start, start + len(spelling))
            last = max(last, int(np.bincount(owner[span], weight[span]).argmax()))
        parts[last].append(token)
        start += len(spelling) + 1
    return [" ".join(part) for part in parts]


def is_plausible(part: str, guide: str) -> bool:
    """A part far shorter or longer than its guide comes of a transcript with gaps or additions."""
    shorter, longer = sorted((len(part), len(guide)))
    return longer <= _LENGTH_RATIO * shorter + _LENGTH_SLACK
