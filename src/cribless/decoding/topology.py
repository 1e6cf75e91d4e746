"""H: the HMM of each unit, with the topology of LF-MMI (Povey et al., 2016).

A unit's first frame has one output of the network and its further frames another, so it can last one frame.
The word boundary's outputs stand for silence, and it alone can also take no time.

Of n units, labels 2u - 1 and 2u are the first and further frames of unit u. Those above 2n are first frames
that name the unit before them too. So one graph serves every context tree, and a model without one.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import pywrapfst as fst

from cribless.decoding.lang import BOUNDARY_LABEL

EVEN_ODDS = math.log(2)  # The cost of a pause, or of none, before the first word and after each.


class Labels(NamedTuple):
    """By graph label: its unit, the unit before or else 0, and whether the unit starts there."""

    unit: np.ndarray
    before: np.ndarray
    begins: np.ndarray


def num_outputs(num_labels: int) -> int:
    """The outputs of a network without context, for a unit table of this length."""
    return 2 * (num_labels - 1)


def pair_label(before: int, unit: int, num_labels: int) -> int:
    """The graph label of the first frame of `unit` after the unit `before`."""
    return num_outputs(num_labels) + (before - 1) * (num_labels - 1) + unit


@cache
def graph_labels(num_labels: int) -> Labels:
    """What each graph label stands for, given a unit table of this length."""
    plain, pairs = np.arange(num_outputs(num_labels) + 1), np.arange((num_labels - 1) ** 2)
    before, unit = np.divmod(pairs, num_labels - 1)
    return Labels(
        np.append((plain + 1) // 2, unit + 1),
        np.append(0 * plain, before + 1),
        np.append(plain % 2 == 1, np.ones(len(pairs), bool)),
    )


def label_outputs(num_labels: int, tree: np.ndarray | None = None) -> np.ndarray:
    """The network's output that each graph label reads, (graph labels,).

    With a `tree`, a unit's first frame reads `tree[unit before, unit]`.
    """
    unit, before, begins = graph_labels(num_labels)
    outputs = 2 * unit - 1 - begins
    return (outputs if tree is None else np.where(before > 0, tree[before, unit], outputs)).astype(np.int32)


@cache
def _hmm(num_labels: int, arc_type: str) -> fst.MutableFst:
    graph = fst.VectorFst(arc_type)
    graph.add_states(num_labels + 1)  # State u is inside unit u; state 0 is between words.

    def add(source: int, label: int, unit: int, cost: float, target: int) -> None:
        graph.add_arc(source, fst.Arc(label, unit, fst.Weight(graph.weight_type(), cost), target))

    start, silence = num_labels, 2 * BOUNDARY_LABEL - 1
    graph.set_start(start)
    add(start, 0, 0, EVEN_ODDS, 0)
    add(start, silence, 0, EVEN_ODDS, BOUNDARY_LABEL)
    for state in range(num_labels):
        graph.set_final(state)
        if state:
            add(state, 2 * state, 0, 0.0, state)
        add(state, 0, BOUNDARY_LABEL, EVEN_ODDS, 0)
        add(state, silence, BOUNDARY_LABEL, EVEN_ODDS, BOUNDARY_LABEL)
        for unit in range(BOUNDARY_LABEL + 1, num_labels):
            add(state, pair_label(state or BOUNDARY_LABEL, unit, num_labels), unit, 0.0, unit)
    return graph.arcsort("olabel")


def expand(graph: fst.Fst, num_labels: int) -> fst.MutableFst:
    """H composed with a graph over units. Numerators, denominators and decoding graphs all come from here."""
    return fst.compose(_hmm(num_labels, graph.arc_type()), graph)
