"""The open vocabulary: a letter model of the known words, and the arcs by which it spells new ones."""

import math
from collections.abc import Sequence

import numpy as np

from cribless.decoding.grammar import make_grammar
from cribless.decoding.lang import BOUNDARY_LABEL
from cribless.lm.arpa import BOS, NgramModel
from cribless.lm.interpolate import ngrams_in, probability
from cribless.lm.kneser_ney import estimate_arrays
from cribless.text.words import BOUNDARY

_ORDERS = (4, 5, 6, 7)
_WORTH_AN_ORDER = 0.015  # The share of the held-out words' cost that a higher order must save.
_MOST_WORDS = 40_000
_MOST_NGRAMS = 120_000
_HELD_OUT = 10  # One word in so many.


def _estimated(words: Sequence[Sequence[str]], order: int) -> NgramModel:
    return estimate_arrays(([*word, BOUNDARY] for word in words), order, max_ngrams=_MOST_NGRAMS).model()


def spelling_cost(model: NgramModel, word: Sequence[str]) -> float:
    """The cost in nats of a word's letters and its end, under a letter model."""
    *ngrams, _ = ngrams_in([[*word, BOUNDARY]], len(model.log_probs))
    return -sum(math.log(max(probability(model, ngram), 1e-9)) for ngram in ngrams)


def spelling_order(known: Sequence[Sequence[str]]) -> int:
    """The order that suits words that were held out. Long words, made of recurring parts, want a high one."""
    held = known[_HELD_OUT - 1 :: _HELD_OUT]
    rest = [word for place, word in enumerate(known, 1) if place % _HELD_OUT]
    best, least = _ORDERS[0], math.inf
    for order in _ORDERS if held else ():
        model = _estimated(rest, order)
        cost = sum(spelling_cost(model, word) for word in held)
        if cost > (1 - _WORTH_AN_ORDER) * least:
            break
        best, least = order, cost
    return best


def spelling_model(known: Sequence[Sequence[str]]) -> NgramModel:
    """A letter model of the known words, each counted once, by which new ones are spelt."""
    sample = known[:: 1 + len(known) // _MOST_WORDS]
    return _estimated(sample, spelling_order(sample))


def spelling_loop(
    known: Sequence[Sequence[str]], units: list[str], share: float, unknown: int, first_state: int
) -> np.ndarray:
    """Rows of (source, unit, word, cost, target) that spell any word from state 0 and back.

    A word's first letter writes the word `unknown`, and pays for `share`. After it, the model backs off.
    """
    model = spelling_model(known)
    grammar, states = make_grammar(model, units), {h: n for n, h in enumerate(model.histories())}
    rows = [
        (first_state + source, unit, 0, cost, 0 if unit == BOUNDARY_LABEL else first_state + target)
        for source, arcs in enumerate(grammar.arcs)
        for unit, cost, target in arcs
    ]
    for unit, letter in enumerate(units):
        if unit > BOUNDARY_LABEL and (first := probability(model, (BOS, letter))):
            target = states.get((BOS, letter), states.get((letter,), 0))
            rows.append((0, unit, unknown, -math.log(share * first), first_state + target))
    return np.array(rows, float)
