"""Phone error of a G2P (the thesis, section 5.4)."""

from collections.abc import Sequence

import numpy as np
from rapidfuzz.distance import Levenshtein

from cribless.lexicon.entries import Lexicon


def phone_counts(references: Lexicon, guesses: Lexicon) -> np.ndarray:
    """Each word's errors and length, (words, 2).

    A word's first guess is held against the pronunciation that suits it best.
    """
    counts = []
    for word, said in references.items():
        guess: Sequence[str] = next(iter(guesses.get(word, [])), [])
        pairs = ((Levenshtein.distance(phones, guess), len(phones)) for phones in said)
        counts.append(min(pairs, key=lambda pair: pair[0] / pair[1]))
    return np.array(counts)


def phone_error(references: Lexicon, guesses: Lexicon) -> float:
    """The phone error in percent, over all the `phone_counts`."""
    errors, length = phone_counts(references, guesses).sum(axis=0)
    return float(100 * errors / length)
