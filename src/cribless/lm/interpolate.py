"""Linear interpolation of back-off models (Ragni and Gales, equation 1).

A model gives nothing to a word outside its own vocabulary, so a mixture is a distribution over their union.
"""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from cribless.lm.arpa import BOS, EOS, NEVER, Ngram, NgramModel

LEAST_WEIGHT = 1e-3  # So that every source's words can still be recognised.
_TINY = 1e-9


def probability(model: NgramModel, ngram: Ngram) -> float:
    """P(the n-gram's last word | the words before it), with back-off. It is 0 for an unknown word."""
    ngram, backoff = ngram[-len(model.log_probs) :], 0.0
    while ngram:
        if (found := model.log_probs[len(ngram) - 1].get(ngram)) is not None:
            return 10 ** (backoff + found)
        ngram, backoff = ngram[1:], backoff + model.backoffs.get(ngram[:-1], 0.0)
    return 0.0


def ngrams_in(sentences: Iterable[Sequence[str]], order: int) -> Iterator[Ngram]:
    """Yield each word and each sentence's end as an n-gram, with up to `order` - 1 tokens before it."""
    for sentence in sentences:
        tokens = (BOS, *sentence, EOS)
        yield from (tokens[max(0, end - order) : end] for end in range(2, len(tokens) + 1))


def floored(weights: np.ndarray) -> np.ndarray:
    """Normalise a mixture's weights, (models,), and raise any below `LEAST_WEIGHT` to about that."""
    weights = np.maximum(weights / weights.sum(), LEAST_WEIGHT)
    return weights / weights.sum()


def em_weights(probs: np.ndarray) -> np.ndarray:
    """The weights under which events are likeliest. `probs` is (events, models), with no row of zeros."""
    weights = np.full(probs.shape[1], 1 / probs.shape[1])
    for _ in range(1000):
        before, weights = weights, weights * (probs / (probs @ weights)[:, None]).mean(axis=0)
        if np.abs(weights - before).max() < 1e-6:
            break
    return weights


def _union(models: Sequence[NgramModel]) -> list[dict[Ngram, int]]:
    """By order from 0, every n-gram with its place. A pruned model may lack a prefix or a suffix of one."""
    tables: list[dict[Ngram, int]] = []
    for order in range(max(len(model.log_probs) for model in models), -1, -1):
        own = (model.log_probs[order - 1] for model in models if 0 < order <= len(model.log_probs))
        ngrams = dict.fromkeys(ngram for table in own for ngram in table)
        for longer in tables[-1] if tables else ():
            ngrams[longer[:-1]] = ngrams[longer[1:]] = None
        tables.append({ngram: place for place, ngram in enumerate(ngrams)})
    return tables[::-1]


def _spread(values: dict[Ngram, float], places: dict[Ngram, int], default: np.ndarray) -> np.ndarray:
    """`default`, with 10 to the power of each value that has a place."""
    known = {places[ngram]: value for ngram, value in values.items() if ngram in places}
    default[list(known)] = 10 ** np.array(list(known.values()))
    return default


def interpolate(models: Sequence[NgramModel], weights: np.ndarray) -> NgramModel:
    """One back-off model with the mixture's probability for each n-gram that any model has.

    Its back-off weights make every history sum to 1, even where the models' own do not.
    """
    tables, mixed = _union(models), NgramModel([], {})
    each, lower = np.zeros((len(models), 1)), np.zeros(1)
    for order, (shorter, table) in enumerate(zip(tables, tables[1:], strict=False), 1):
        history, suffix = (
            np.array([shorter[ngram[part]] for ngram in table], np.int64)
            for part in (slice(-1), slice(1, None))
        )
        each = each[:, suffix]
        for row, model in zip(each, models, strict=True):
            if order <= len(model.log_probs):
                row *= _spread(model.backoffs, shorter, np.ones(len(shorter)))[history]
                _spread(model.log_probs[order - 1], table, row)
        probs = (weights @ each) * np.array([ngram[-1] != BOS for ngram in table])
        own, below = (np.bincount(history, values, len(shorter)) for values in (probs, lower[suffix]))
        is_full = (order == 1) | (below > 1 - _TINY)  # No word is left to back off to.
        wanted = np.where(is_full, 1.0, np.where(own < 1 - _TINY, own, 1 - LEAST_WEIGHT))
        lower = probs * (wanted / np.maximum(own, 10**NEVER))[history]
        mixed.log_probs.append(dict(zip(table, np.log10(lower + 10**NEVER).tolist(), strict=True)))
        mixed.backoffs |= {
            ngram: math.log10((1 - wanted[place]) / (1 - below[place]))
            for ngram, place in shorter.items()
            if own[place] and not is_full[place]
        }
    return mixed
