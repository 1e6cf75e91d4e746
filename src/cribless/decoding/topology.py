"""H: the HMM of each unit, with the topology of LF-MMI (Povey et al., 2016).

A unit's first frame has one output of the network and its further frames another, so it can last one frame.
The word boundary's outputs stand for silence, and it alone can also take no time.
"""

import math
from functools import cache

import numpy as np
import pywrapfst as fst

from cribless.decoding.lang import BOUNDARY_LABEL

_EVEN_ODDS = math.log(2)


def num_outputs(num_labels: int) -> int:
    """The network's outputs for a unit table of this length. Graph label k reads output k - 1."""
    return 2 * (num_labels - 1)


def units_of(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For the labels along a path: each frame's unit, and whether the unit starts there."""
    return (labels + 1) // 2, labels % 2 == 1


@cache
def _hmm(num_labels: int, arc_type: str) -> fst.MutableFst:
    graph = fst.VectorFst(arc_type)
    graph.add_states(num_labels + 1)  # State u is inside unit u; state 0 is between words.

    def add(source: int, label: int, unit: int, cost: float, target: int) -> None:
        graph.add_arc(source, fst.Arc(label, unit, fst.Weight(graph.weight_type(), cost), target))

    start = num_labels
    graph.set_start(start)
    add(start, 0, 0, _EVEN_ODDS, 0)
    add(start, 2 * BOUNDARY_LABEL - 1, 0, _EVEN_ODDS, BOUNDARY_LABEL)
    for state in range(num_labels):
        graph.set_final(state)
        if state:
            add(state, 2 * state, 0, 0.0, state)
        add(state, 0, BOUNDARY_LABEL, _EVEN_ODDS, 0)
        for unit in range(1, num_labels):
            add(state, 2 * unit - 1, unit, _EVEN_ODDS if unit == BOUNDARY_LABEL else 0.0, unit)
    return graph.arcsort("olabel")


def expand(graph: fst.Fst, num_labels: int) -> fst.MutableFst:
    """H composed with a graph over units. Numerators, denominators and decoding graphs all come from here."""
    return fst.compose(_hmm(num_labels, graph.arc_type()), graph)
