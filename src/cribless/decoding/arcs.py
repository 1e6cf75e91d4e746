"""Transducers as flat arrays, for the compiled kernels."""

from typing import NamedTuple

import numpy as np
import pywrapfst as fst

# The two tables that end a serialised ConstFst, as in OpenFst's const-fst.h.
_STATE = np.dtype([("final", "f4"), ("first", "u4"), ("arcs", "u4"), ("epsilons", "u4", 2)])
_ARC = np.dtype([("input", "i4"), ("output", "i4"), ("cost", "f4"), ("target", "i4")])


class Arcs(NamedTuple):
    """An acceptor. The arcs of state s are `first[s]:first[s + 1]`. Weights are probabilities, not costs."""

    start: int
    first: np.ndarray
    label: np.ndarray
    target: np.ndarray
    weight: np.ndarray
    final: np.ndarray

    def sources(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.final)), np.diff(self.first))


def to_arcs(graph: fst.Fst) -> Arcs:
    """The input side of `graph`. Reading its bytes is far faster than visiting each arc from Python."""
    raw = fst.convert(graph, "const").write_to_string()
    fans = list(map(graph.num_arcs, graph.states()))
    states, count = len(fans), sum(fans)
    arcs_at = len(raw) - count * _ARC.itemsize
    arcs = np.frombuffer(raw, _ARC, count, arcs_at)
    table = np.frombuffer(raw, _STATE, states, arcs_at - states * _STATE.itemsize)
    return Arcs(
        graph.start(),
        np.append(table["first"], count).astype(np.int64),
        arcs["input"].copy(),
        arcs["target"].copy(),
        np.exp(-arcs["cost"].astype(np.float64)),
        np.exp(-table["final"].astype(np.float64)),
    )
