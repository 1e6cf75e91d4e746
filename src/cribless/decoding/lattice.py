"""Lattices: the likely paths of a search, and the acceptor over units that serves as supervision."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pywrapfst as fst

from cribless.decoding import lattice_kernel
from cribless.decoding.arcs import build_fst
from cribless.decoding.lang import BOUNDARY_LABEL
from cribless.decoding.topology import graph_labels


@dataclass(frozen=True)
class Lattice:
    """The likely paths of a search, as arrays of edges in topological order from node 0.

    Each edge has a graph label and a cost in nats. Every edge but an epsilon takes one frame.
    """

    source: np.ndarray
    target: np.ndarray
    label: np.ndarray
    cost: np.ndarray
    final: np.ndarray  # The cost of stopping, by node.
    graph_cost: np.ndarray  # The part of an edge's cost that is the graph's and the letter model's.
    word: np.ndarray | None = None  # The word that the graph writes on each edge, or 0.

    @classmethod
    def from_edges(cls, edges: np.ndarray, arcs: np.ndarray, final: np.ndarray) -> "Lattice":
        """Build a lattice from a search's pruned edges, each one's graph arc, and the nodes' final costs."""
        used, ends = np.unique(np.concatenate([[0], edges["source"], edges["target"]]), return_inverse=True)
        source, target = ends[1:].reshape(2, -1)
        order = np.argsort(source, kind="stable")
        order = order[lattice_kernel.topological_order(source[order], target[order], len(used))]
        cost, graph_cost = (edges[name][order].astype(np.float64) for name in ("cost", "graph"))
        label, final = arcs["input"][order], final[used].astype(np.float64)
        return cls(source[order], target[order], label, cost, final, graph_cost, arcs["output"][order])

    def confidences(
        self, num_labels: int, scale: float, words: Iterable[tuple[np.ndarray, int]], are_whole: bool = True
    ) -> list[float]:
        """The posterior of each word, with the lattice's costs times `scale`.

        A word is given as its units' labels and its middle frame. Its posterior is the share of the paths on
        which that spelling covers that frame.

        Unless the words `are_whole`, they need no boundary at either end.
        """
        passing, stopping = lattice_kernel.posteriors(
            self.source, self.target, scale * self.cost, scale * self.final
        )
        unit, before, begins = (table[self.label] for table in graph_labels(num_labels))
        opens = before == BOUNDARY_LABEL
        edges = (self.source, self.target, unit * begins, opens, opens | (unit == BOUNDARY_LABEL))
        frames = lattice_kernel.node_frames(self.source, self.target, self.label, len(self.final))
        posterior = (passing, np.bincount(self.target, passing, len(self.final)), stopping)
        measure = lattice_kernel.word_posterior if are_whole else lattice_kernel.stretch_posterior
        return [min(1.0, measure(edges, frames, posterior, *word)) for word in words]

    def acceptor(self, num_labels: int, scale: float, graph_scale: float = 0.0) -> fst.Fst:
        """The unit sequences without their times, weighted by their posteriors under costs times `scale`.

        If `graph_scale` is not 0, the graph's part of each cost is scaled by that instead.
        The frames that a state of the graph lasts become one state, and each arc has its share of the
        posterior that leaves there. Unlike determinisation this takes linear time, and the weights sum to 1.
        """
        graph_scale = graph_scale or scale
        scaled = scale * self.cost + (graph_scale - scale) * self.graph_cost
        passing, stopping = lattice_kernel.posteriors(
            self.source, self.target, scaled, graph_scale * self.final
        )
        stays = (self.label > 0) & ~graph_labels(num_labels).begins[self.label]
        state = lattice_kernel.merge_along(self.source[stays], self.target[stays], len(self.final))
        moves = np.stack([state[self.source], self.label, state[self.target]], axis=1)[~stays]
        keys = np.ravel_multi_index(tuple(moves.T), moves.max(axis=0, initial=0) + 1)  # Rows sort far slower.
        _, kept, which = np.unique(keys, return_index=True, return_inverse=True)
        moves, weight = moves[kept], np.bincount(which, passing[~stays], len(kept))
        final = np.bincount(state, stopping, len(state))
        total = np.maximum(final + np.bincount(moves[:, 0], weight, len(state)), 1e-300)
        with np.errstate(divide="ignore"):
            cost, final = -np.log(weight / total[moves[:, 0]]), -np.log(final / total)
        untimed = build_fst(0, np.column_stack([moves[:, [0, 1, 1]], cost, moves[:, 2]]), final, "log")
        units = fst.compose(untimed, _speller(num_labels)).project("output").rmepsilon()
        return fst.arcmap(units, map_type="to_std")  # Summing is done, and archives hold standard arcs.


@cache
def _speller(num_labels: int) -> fst.MutableFst:
    """From graph labels to units with a boundary after each word. A word's first label has that context."""
    graph, free = fst.VectorFst("log"), fst.Weight.one("log")
    start, inside, done, *after_boundary = (graph.add_state() for _ in range(num_labels + 3))
    graph.set_start(start).set_final(start).set_final(done)
    graph.add_arc(inside, fst.Arc(0, BOUNDARY_LABEL, free, done))
    for label, (unit, before, begins) in enumerate(zip(*graph_labels(num_labels), strict=True)):
        if begins and unit == BOUNDARY_LABEL:
            for state in (start, inside):
                graph.add_arc(state, fst.Arc(label, 0, free, state))
        elif before == BOUNDARY_LABEL:
            graph.add_arc(start, fst.Arc(label, unit, free, inside))
            graph.add_arc(inside, fst.Arc(label, BOUNDARY_LABEL, free, after_boundary[unit]))
            graph.add_arc(after_boundary[unit], fst.Arc(0, unit, free, inside))
        elif before:
            graph.add_arc(inside, fst.Arc(label, unit, free, inside))
    return graph.arcsort("ilabel")
