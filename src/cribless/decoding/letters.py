"""A long n-gram model of letters, which the beam search consults beside its graph's model of words.

A trigram of words says nothing of how one word's ending suits the next, and forgets all that came before a
word that it lacks. Letters carry both. Composed with the graph, such a model would be far too large.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from cribless.decoding.lang import BOUNDARY_LABEL, labels_of
from cribless.errors import InputError
from cribless.files import atomic
from cribless.lm.kneser_ney import estimate_arrays
from cribless.text.orthography import Orthography

LETTERS, _VERSION = "letters.npz", 1
# The n-grams lie in one array, shortest first, after the empty one and before one that only marks the end.
# Those that continue n-gram k run from its `first` to that of k + 1, in the order of their last `unit`.
# `backoff` is the cost of going on from its `suffix` instead. Costs are in nats.
NGRAM = np.dtype([("first", "i4"), ("unit", "i4"), ("cost", "f4"), ("backoff", "f4"), ("suffix", "i4")])
NO_LETTERS = np.zeros(2, NGRAM)
_MOST_NGRAMS = 1_000_000
_DIGITS = 6  # The estimator sorts its tokens as text, so labels are written with equally many digits.
_NO_UNIT = 10**_DIGITS  # For the marks of a sentence's start and end, which the search never asks for.


def estimate_letters(
    sentences: Iterable[Sequence[str]], units: Sequence[str], orthography: Orthography, order: int
) -> np.ndarray:
    """A Kneser-Ney model of the sentences' `units`, with a boundary before and after each word.

    Words with other units are left out.
    """
    token = {unit: f"{label:0{_DIGITS}}" for unit, label in labels_of(units).items()}

    @cache
    def spelt(word: str) -> list[str]:
        own = orthography.spell([word])
        return [token[unit] for unit in own] if token.keys() >= set(own) else []

    tokens = ([token[units[BOUNDARY_LABEL]], *chain.from_iterable(map(spelt, said))] for said in sentences)
    model = estimate_arrays(tokens, order, max_ngrams=_MOST_NGRAMS)
    unit_of = np.array([int(word) if word.isdigit() else _NO_UNIT for word in model.words])
    starts = np.cumsum([1, *map(len, model.probs)])
    ngrams, histories = np.zeros(starts[-1] + 1, NGRAM), []
    for n, (level, probs, backoffs) in enumerate(zip(model.levels, model.probs, model.backoffs, strict=True)):
        own, below = ngrams[starts[n] : starts[n + 1]], starts[n - 1] if n else 0
        own["unit"], own["suffix"] = unit_of[level.word], level.suffix + below
        own["cost"], own["backoff"] = -np.log(probs.clip(1e-30)), -np.log(np.nan_to_num(backoffs, nan=1.0))
        histories.append(level.history + below)
    ngrams["first"] = 1 + np.searchsorted(np.concatenate(histories), np.arange(len(ngrams)))
    return ngrams


def write_letters(folder: Path, ngrams: np.ndarray) -> None:
    """Write a model as `letters.npz` in `folder`."""
    with atomic(folder / LETTERS) as scratch, scratch.open("wb") as file:
        np.savez(file, format_version=_VERSION, ngrams=ngrams)


def read_letters(folder: Path) -> np.ndarray:
    """The folder's model, or `NO_LETTERS`. Its bounds are checked here, and by no kernel."""
    if not (path := folder / LETTERS).exists():
        return NO_LETTERS
    try:
        with np.load(path) as stored:
            if stored["format_version"] > _VERSION:
                raise InputError(f"{path} has a newer format than this release reads. Update cribless.")
            ngrams: np.ndarray = stored["ngrams"]
        if ngrams.dtype == NGRAM and ngrams.ndim == 1 and len(ngrams) > len(NO_LETTERS):
            first, suffix = ngrams["first"], ngrams["suffix"][1:]
            backs_off = (suffix >= 0) & (suffix <= np.arange(len(suffix)))
            if backs_off.all() and 0 <= first.min() <= first.max() < len(ngrams):
                return ngrams
    except (OSError, ValueError, KeyError, EOFError, BadZipFile):
        pass
    raise InputError(f"{path} is damaged. Restore it, or make it again.")
