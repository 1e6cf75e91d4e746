"""Phone error of a G2P (the thesis, section 5.4)."""

from collections.abc import Sequence

from rapidfuzz.distance import Levenshtein

from cribless.lexicon.entries import Lexicon


def phone_error(references: Lexicon, guesses: Lexicon) -> float:
    """In percent. Each word's first guess is held against the pronunciation that suits it best."""
    errors = length = 0
    for word, said in references.items():
        guess: Sequence[str] = next(iter(guesses.get(word, [])), [])
        pairs = ((Levenshtein.distance(phones, guess), len(phones)) for phones in said)
        wrong, size = min(pairs, key=lambda pair: pair[0] / pair[1])
        errors, length = errors + wrong, length + size
    return 100 * errors / length
