"""The beam search as one call, and the times of the units on its best path."""

from typing import NamedTuple

import numpy as np

from cribless.decoding import beam_kernel, lattice_kernel
from cribless.decoding.arcs import Tables
from cribless.decoding.lang import BOUNDARY_LABEL
from cribless.decoding.lattice import Lattice
from cribless.decoding.topology import graph_labels


class Found(NamedTuple):
    """The result of a search."""

    path: np.ndarray  # The graph's arcs along the best path.
    is_complete: bool  # It ends in a final state, and not inside a word.
    lattice: Lattice | None


class BeamSearch:
    """A search that keeps its working memory between utterances. `columns` is from `label_outputs`."""

    def __init__(self, columns: np.ndarray, settings: beam_kernel.Settings) -> None:
        self._columns, self._settings, self._room = columns, settings, beam_kernel.Room.sized(1 << 20)

    def run(self, graph: Tables, costs: np.ndarray) -> Found:
        """Find the cheapest path through `graph`, given the outputs' costs, (frames, outputs)."""
        while True:
            node_starts, edge_starts = beam_kernel.search(
                graph, self._room, costs, self._columns, self._settings
            )
            if len(node_starts):
                break
            self._room = beam_kernel.Room.sized(2 * len(self._room.nodes))
        nodes, last = self._room.nodes[: node_starts[-1]], node_starts[-2]
        final = np.full(len(nodes), np.inf, np.float32)
        final[last:] = graph.states["final"][nodes["state"][last:]]
        if not (is_complete := bool(np.isfinite(final[last:]).any())):
            final[last:] = 0.0
        path = graph.arcs[beam_kernel.trace_back(nodes, last + (nodes["cost"] + final)[last:].argmin())]
        if not (beam := self._settings.lattice_beam):
            return Found(path, is_complete, None)
        edges = self._room.edges[: edge_starts[-1]]
        edges = edges[lattice_kernel.prune(nodes["cost"], edges, edge_starts, final, beam)]
        return Found(path, is_complete, Lattice.from_edges(edges, graph.arcs[edges["arc"]], final))


class Spoken(NamedTuple):
    """The units on a path, but for silence: the first frame of each, and the one after its last."""

    units: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    word_starts: np.ndarray  # The units that begin a word; then the number of units.

    @classmethod
    def along(cls, labels: np.ndarray, num_labels: int) -> "Spoken":
        """Read the units off a path, given its graph label at each frame, (frames,)."""
        unit, before, begins = graph_labels(num_labels)
        edges = np.append(np.flatnonzero(begins[labels]), len(labels))
        is_sound = unit[labels[edges[:-1]]] != BOUNDARY_LABEL
        starts, ends = edges[:-1][is_sound], edges[1:][is_sound]
        word_starts = np.append(np.flatnonzero(before[labels[starts]] == BOUNDARY_LABEL), len(starts))
        return cls(unit[labels[starts]], starts, ends, word_starts)
