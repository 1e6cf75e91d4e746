"""Language models as the acceptors over letters that the kernels walk."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cribless.decoding.arcs import Arcs, to_arcs
from cribless.decoding.lang import BOUNDARY_LABEL, read_fst
from cribless.lm.arpa import NgramModel, read_arpa
from cribless.lm.dense import multiply_out

_MAX_ARCS = 20_000_000


class LetterGraph(NamedTuple):
    """Arcs sorted by label. `depth` is the longest run of back-off epsilons from each state."""

    arcs: Arcs
    depth: np.ndarray


def letter_graph(arcs: Arcs) -> LetterGraph:
    """Prepare an acceptor for the search, by finding how deep each state's back-off goes."""
    silent = arcs.label == 0
    sources, targets = arcs.sources()[silent], arcs.target[silent]
    depth = np.zeros(len(arcs.final), np.int8)
    while (depth[sources] <= depth[targets]).any():
        np.maximum.at(depth, sources, depth[targets] + 1)
    return LetterGraph(arcs, depth)


def ngram_graph(model: NgramModel, units: list[str]) -> LetterGraph:
    """A character model with back-off multiplied out: every state has an arc for every letter."""
    probs, following, start = multiply_out(model, units, _MAX_ARCS)
    states, fan = len(probs), len(units) - 1
    labels = np.tile(np.arange(1, fan + 1, dtype=np.int32), states)
    first = np.arange(states + 1) * fan
    arcs = Arcs(start, first, labels, following[:, 1:].flatten(), probs[:, 1:].flatten(), probs[:, 0].copy())
    return letter_graph(arcs)


def bigram_matrix(model: NgramModel, units: list[str]) -> np.ndarray:
    """P(column | row) of a character bigram, (units, units). Row 0 is the start, and column 0 the end."""
    probs, following, start = multiply_out(model, units, _MAX_ARCS)
    return probs[[start, *following[0, BOUNDARY_LABEL:]]]


def read_bigram(folder: Path, units: list[str]) -> np.ndarray:
    """The `bigram_matrix` of a folder of steps/prepare_lms.sh."""
    return bigram_matrix(read_arpa(folder / "char2/lm.arpa.gz"), units)


class LanguageModels(NamedTuple):
    """What decipherment trains with, in order. The higher orders are read as they are needed."""

    bigram: np.ndarray
    higher_orders: Iterable[LetterGraph]
    words: LetterGraph

    @classmethod
    def load(cls, folder: Path, units: list[str]) -> "LanguageModels":
        """Read the models from a folder of steps/prepare_lms.sh."""
        higher = (ngram_graph(read_arpa(folder / f"char{order}/lm.arpa.gz"), units) for order in (3, 4, 5))
        return cls(
            read_bigram(folder, units), higher, letter_graph(to_arcs(read_fst(folder / "lang/LG.fst")))
        )
