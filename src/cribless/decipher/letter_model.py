"""Language models as the acceptors over letters that the kernels walk."""

from typing import NamedTuple

import numpy as np

from cribless.decoding.arcs import Arcs
from cribless.decoding.lang import BOUNDARY_LABEL, labels_of
from cribless.lm.arpa import BOS, EOS, NgramModel

_MAX_ARCS = 20_000_000


class LetterGraph(NamedTuple):
    """Arcs sorted by label. `depth` is the longest run of back-off epsilons from each state."""

    arcs: Arcs
    depth: np.ndarray


def letter_graph(arcs: Arcs) -> LetterGraph:
    silent = arcs.label == 0
    sources, targets = arcs.sources()[silent], arcs.target[silent]
    depth = np.zeros(len(arcs.final), np.int8)
    while (depth[sources] <= depth[targets]).any():
        np.maximum.at(depth, sources, depth[targets] + 1)
    return LetterGraph(arcs, depth)


def _tables(model: NgramModel, units: list[str]) -> tuple[np.ndarray, np.ndarray, int]:
    """P(label | state), with the sentence's end as label 0; the state that follows; and the start state."""
    label = labels_of(units) | {EOS: 0}
    # Past the limit, the longest histories give way to their suffixes.
    histories = model.histories()[: _MAX_ARCS // len(units)]
    state = {history: number for number, history in enumerate(histories)}
    probs = np.zeros((len(state), len(units)))
    following = np.zeros(probs.shape, np.int32)
    for length, table in enumerate(model.log_probs):
        if length and (level := [h for h in histories if len(h) == length]):
            rows, lower = [state[h] for h in level], [state.get(h[1:], 0) for h in level]
            probs[rows] = probs[lower] * 10 ** np.array([[model.backoffs.get(h, 0.0)] for h in level])
            following[rows] = following[lower]
        for ngram, log_prob in table.items():
            if (row := state.get(ngram[:-1])) is not None and (column := label.get(ngram[-1])) is not None:
                probs[row, column] = 10**log_prob
                if ngram in state:
                    following[row, column] = state[ngram]
    return probs, following, state.get((BOS,), 0)


def ngram_graph(model: NgramModel, units: list[str]) -> LetterGraph:
    """A character model with back-off multiplied out: every state has an arc for every letter."""
    probs, following, start = _tables(model, units)
    states, fan = len(probs), len(units) - 1
    labels = np.tile(np.arange(1, fan + 1, dtype=np.int32), states)
    first = np.arange(states + 1) * fan
    arcs = Arcs(start, first, labels, following[:, 1:].flatten(), probs[:, 1:].flatten(), probs[:, 0].copy())
    return letter_graph(arcs)


def bigram_matrix(model: NgramModel, units: list[str]) -> np.ndarray:
    """P(column | row) of a character bigram. Row 0 is the sentence's start, column 0 its end."""
    probs, following, start = _tables(model, units)
    return probs[[start, *following[0, BOUNDARY_LABEL:]]]
