"""The n-grams of a text as sorted arrays, which take a few tens of bytes for each."""

import logging
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cribless.lm.arpa import BOS, EOS, UNK

log = logging.getLogger(__name__)

_CHUNK = 1 << 23  # Tokens at a time, to bound the memory of sorting.


class Level(NamedTuple):
    """The n-grams of one order, sorted. `history` and `suffix` are places in the order below."""

    history: np.ndarray
    word: np.ndarray
    suffix: np.ndarray
    times: np.ndarray


def numbered(
    sentences: Iterable[Sequence[str]], more_words: Iterable[str] = (), max_vocabulary: int = 0
) -> tuple[list[str], np.ndarray]:
    """The sorted words, and the text as their numbers, with sentence marks. Rarer words become <unk>."""
    number: dict[str, int] = defaultdict(lambda: len(number), {UNK: 0, BOS: 1, EOS: 2})
    text = array("i")
    for sentence in sentences:
        text.append(1)
        text.extend(map(number.__getitem__, sentence))
        text.append(2)
    tokens, seen = np.frombuffer(text, np.int32), list(number)
    kept = set(seen)
    if 0 < max_vocabulary < len(seen) - 3:
        times = np.bincount(tokens)[3:]
        rare = np.argsort(-times, kind="stable")[max_vocabulary:]
        kept -= {seen[3 + place] for place in rare}
        log.info(
            "The vocabulary is the %d commonest words. The other %d are %.2f%% of the text",
            *(max_vocabulary, len(rare), 100 * times[rare].sum() / times.sum()),
        )
    words = sorted(kept.union(more_words))
    place = {word: place for place, word in enumerate(words)}
    return words, np.array([place[word if word in kept else UNK] for word in seen], np.int32)[tokens]


def _joined(keys: Sequence[np.ndarray]) -> np.ndarray:
    joined = np.sort(np.concatenate(keys))
    return joined[np.diff(joined, prepend=-1) > 0]


def count_ngrams(tokens: np.ndarray, words: Sequence[str], order: int) -> list[Level]:
    """Count the n-grams of `tokens` up to `order`, as a `Level` for each. Every word is a unigram."""
    size, start = len(words), words.index(BOS)
    nowhere = np.zeros(size, np.int32)
    levels = [Level(nowhere, np.arange(size, dtype=np.int32), nowhere, np.bincount(tokens, minlength=size))]
    ending, lower = tokens.copy(), np.arange(size)  # The n-gram that ends at each token, or -1; their keys.
    chunks = [slice(first, min(first + _CHUNK, len(tokens))) for first in range(1, len(tokens), _CHUNK)]

    def longer(chunk: slice) -> tuple[np.ndarray, np.ndarray]:
        before, word = ending[chunk.start - 1 : chunk.stop - 1], tokens[chunk]
        exists = (before >= 0) & (word != start)
        return before[exists].astype(np.int64) * size + word[exists], exists

    for _ in range(1, order):
        keys = np.zeros(0, np.int64)
        for chunk in chunks:
            keys = _joined([keys, longer(chunk)[0]])
        times = np.zeros(len(keys), np.int64)
        for chunk in reversed(chunks):  # A chunk reads the last token of the one before.
            found, exists = longer(chunk)
            distinct, inverse, counts = np.unique(found, return_inverse=True, return_counts=True)
            places = np.searchsorted(keys, distinct)
            times[places] += counts
            ending[chunk] = -1
            ending[chunk][exists] = places[inverse]
        ending[:1] = -1
        history, word = (part.astype(np.int32) for part in np.divmod(keys, size))
        suffix = np.searchsorted(lower, levels[-1].suffix[history].astype(np.int64) * size + word)
        levels.append(Level(history, word, suffix.astype(np.int32), times))
        lower = keys
    return levels
