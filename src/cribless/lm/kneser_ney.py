"""Interpolated modified Kneser-Ney estimation, as Chen and Goodman (1998) define it, with pruning."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cribless.lm.arpa import BOS, EOS, NEVER, UNK, Entry, NgramModel
from cribless.lm.counts import Level, count_ngrams, numbered

log = logging.getLogger(__name__)

_FALLBACK_DISCOUNTS = (0.0, 0.5, 1.0, 1.5)
_ROWS = 1 << 16  # N-grams that become Python objects at a time.
WORD_COUNTS_WEIGHT = 0.5


def _adjusted_counts(levels: Sequence[Level], start: int) -> Iterator[np.ndarray]:
    """True counts at the top order and after <s>; below, the number of distinct words that precede."""
    is_first = levels[0].word == start
    for order, level in enumerate(levels, 1):
        is_first = is_first[level.history] if order > 1 else is_first
        counts = level.times
        if order < len(levels):
            counts = np.where(is_first, counts, np.bincount(levels[order].suffix, minlength=len(counts)))
        yield counts * (level.word != start)


def discounts(counts: Sequence[int] | np.ndarray) -> tuple[float, ...]:
    """What to subtract from counts of 0, 1, 2, and 3 or more. Small alphabets get fixed values."""
    n = np.bincount(np.minimum(counts, 5), minlength=5).tolist()
    if not all(n[1:5]):
        return _FALLBACK_DISCOUNTS
    y = n[1] / (n[1] + 2 * n[2])
    found = [k - (k + 1) * y * n[k + 1] / n[k] for k in (1, 2, 3)]
    return (0.0, *found) if min(found) > 0 else _FALLBACK_DISCOUNTS


def _discounted(level: Level, counts: np.ndarray) -> np.ndarray:
    """Each n-gram's discounted relative frequency."""
    less = counts - np.array(discounts(counts))[np.minimum(counts, 3)]
    return less / np.bincount(level.history, counts)[level.history]


def _unigrams(words: list[str], own: np.ndarray, word_counts: Mapping[str, float]) -> np.ndarray:
    known, end = own > 0, words.index(EOS)
    known[words.index(UNK)] = True
    probs = own + known * (1 - own.sum()) / known.sum()
    if not word_counts:
        return probs
    # Word counts know nothing of sentence ends, so those keep their probability.
    counted = np.array([word_counts.get(word, 0.0) for word in words])
    mixed = (1 - WORD_COUNTS_WEIGHT) * probs + WORD_COUNTS_WEIGHT * (1 - probs[end]) * counted / counted.sum()
    mixed[end] = probs[end]
    return mixed


@dataclass
class Estimate:
    """A model in arrays. `probs[n - 1]` and `backoffs[n - 1]` are of `levels[n - 1]`."""

    words: list[str]
    levels: list[Level]
    probs: list[np.ndarray]
    backoffs: list[np.ndarray]  # NaN for an n-gram that none continues.

    @classmethod
    def interpolated(cls, words: list[str], levels: list[Level], own: list[np.ndarray]) -> "Estimate":
        """What a history's n-grams do not take by `own` goes to the order below."""
        probs, backoffs = own[:1], []
        for level, kept in zip(levels[1:], own[1:], strict=True):
            taken = np.bincount(level.history, kept, len(probs[-1]))
            backoffs.append(np.where(taken > 0, 1 - taken, np.nan))
            probs.append(kept + backoffs[-1][level.history] * probs[-1][level.suffix])
        return cls(words, levels, probs, [*backoffs, np.broadcast_to(np.nan, len(probs[-1]))])

    def entries(self, order: int) -> Iterator[Entry]:
        """The n-grams of one order, sorted."""
        names, probs = np.array(self.words, object), self.probs[order - 1]
        for first in range(0, len(probs), _ROWS):
            places = rows = np.arange(first, min(first + _ROWS, len(probs)))
            columns = []
            for level in reversed(self.levels[:order]):
                columns.append(names[level.word[places]].tolist())
                places = level.history[places]
            log_probs = np.log10(np.maximum(probs[rows], 10**NEVER)).tolist()
            backoffs = [b if b == b else None for b in np.log10(self.backoffs[order - 1][rows]).tolist()]
            yield from zip(zip(*reversed(columns), strict=True), log_probs, backoffs, strict=True)

    def model(self) -> NgramModel:
        """Convert the arrays into dictionaries of base-10 logarithms."""
        model = NgramModel([{} for _ in self.levels], {})
        for order, table in enumerate(model.log_probs, 1):
            for ngram, log_prob, backoff in self.entries(order):
                table[ngram] = log_prob
                if backoff is not None:
                    model.backoffs[ngram] = backoff
        return model


def _pruned(whole: Estimate, own: list[np.ndarray], most: int) -> Estimate:
    """With the n-grams whose loss would cost the text's likelihood most (Seymore and Rosenfeld, 1996).

    An n-gram is worth at least as much as any that needs it, as its history or to back off to.
    """
    worth = [np.full(len(whole.words), np.inf)]
    for level, probs, kept in zip(whole.levels[1:], whole.probs[1:], own[1:], strict=True):
        worth.append(level.times * -np.log1p(-kept / probs))
    for order in range(len(worth) - 1, 1, -1):
        for places in (whole.levels[order].history, whole.levels[order].suffix):
            np.maximum.at(worth[order - 1], places, worth[order])
    longer = np.concatenate(worth[1:])
    dropped = len(longer) - max(0, most - len(whole.words))
    longer.partition(dropped - 1)
    stays = [values > longer[dropped - 1] for values in worth]
    levels = whole.levels[:1]
    for level, below, keep in zip(whole.levels[1:], stays, stays[1:], strict=False):
        place = below.cumsum() - 1
        history, word, suffix, times = (column[keep] for column in level)
        levels.append(Level(place[history], word, place[suffix], times))
    log.info("Pruned %d n-grams to %d", sum(map(len, stays)), sum(keep.sum() for keep in stays))
    return Estimate.interpolated(whole.words, levels, [o[keep] for o, keep in zip(own, stays, strict=True)])


def estimate_arrays(
    sentences: Iterable[Sequence[str]],
    order: int,
    word_counts: Mapping[str, float] | None = None,
    max_vocabulary: int = 0,
    max_ngrams: int = 0,
) -> Estimate:
    """Estimate a model of this order from sentences of tokens. A limit of 0 is no limit.

    `word_counts` widens the vocabulary: its distribution is mixed into the unigrams.
    """
    words, tokens = numbered(sentences, word_counts or (), max_vocabulary)
    levels = count_ngrams(tokens, words, order)
    del tokens
    own = list(map(_discounted, levels, _adjusted_counts(levels, words.index(BOS))))
    own[0] = _unigrams(words, own[0], word_counts or {})
    whole = Estimate.interpolated(words, levels, own)
    is_large = max_ngrams and sum(map(len, own)) > max(max_ngrams, len(words))
    return _pruned(whole, own, max_ngrams) if is_large else whole


def estimate(
    sentences: Iterable[Sequence[str]], order: int, word_counts: Mapping[str, float] | None = None
) -> NgramModel:
    """Estimate a model of this order from sentences of tokens, with no limit on its size."""
    return estimate_arrays(sentences, order, word_counts).model()
