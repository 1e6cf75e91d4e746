"""G: a back-off n-gram model as an acceptor, with a state for each history."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pywrapfst as fst

from cribless.decoding.arcs import build_fst
from cribless.decoding.lang import labels_of
from cribless.lm.arpa import BOS, EOS, UNK, Ngram, NgramModel

_LN_10 = math.log(10)


class Grammar(NamedTuple):
    """Each state's arcs are (word, cost, target), with word 0 for back-off. State 0 has the unigrams."""

    start: int
    arcs: list[list[tuple[int, float, int]]]
    final: np.ndarray

    def to_fst(self, backoff_label: int) -> fst.MutableFst:
        """The transducer G, whose back-off arcs read `backoff_label`."""
        rows = [
            (source, word or backoff_label, word, cost, target)
            for source, arcs in enumerate(self.arcs)
            for word, cost, target in arcs
        ]
        return build_fst(self.start, np.array(rows), self.final).connect()


def make_grammar(model: NgramModel, words: Sequence[str]) -> Grammar:
    """Turn an n-gram model into an acceptor over the labels of `words`. Costs are in nats."""
    label = labels_of(words) | {UNK: 0}
    state = {history: number for number, history in enumerate(model.histories())}

    def enter(log_prob: float, history: Ngram) -> tuple[float, int]:
        """The cost with the back-off down to the longest suffix that has a state, and that state."""
        while history not in state:
            log_prob += model.backoffs.get(history, 0.0)
            history = history[1:]
        return -log_prob * _LN_10, state[history]

    grammar = Grammar(enter(0.0, (BOS,))[1], [[] for _ in state], np.full(len(state), np.inf))
    for table in model.log_probs:
        for ngram, log_prob in table.items():
            if ngram[-1] == EOS:
                grammar.final[state[ngram[:-1]]] = -log_prob * _LN_10
            elif word := label.get(ngram[-1]):
                grammar.arcs[state[ngram[:-1]]].append((word, *enter(log_prob, ngram)))
    for history, source in state.items():
        if history:
            grammar.arcs[source].append((0, *enter(model.backoffs.get(history, 0.0), history[1:])))
    return grammar
