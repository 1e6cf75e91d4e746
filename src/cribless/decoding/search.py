"""The beam search as one call, the times of the units on its best path, and forced alignment."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cribless.decoding import beam_kernel, lattice_kernel
from cribless.decoding.arcs import Tables, to_tables
from cribless.decoding.beam_kernel import Letters, Settings
from cribless.decoding.ctm import Token
from cribless.decoding.lang import BOUNDARY_LABEL, labels_of
from cribless.decoding.lattice import Lattice
from cribless.decoding.letters import NO_LETTERS
from cribless.decoding.supervision import linear_acceptor
from cribless.decoding.topology import expand, graph_labels, label_outputs
from cribless.text.orthography import PLAIN, Orthography

_NO_PRUNING = Settings(beam=1e6, max_active=1 << 30, lattice_beam=0.0, dear_word=-1, surcharge=0.0)
GRAPH_ALONE = Letters(NO_LETTERS, np.zeros(0, np.int32), 0.0)


class Found(NamedTuple):
    """The result of a search."""

    path: np.ndarray  # The graph's arcs along the best path.
    is_complete: bool  # It ends in a final state, and not inside a word.
    lattice: Lattice | None


class BeamSearch:
    """A search that keeps its working memory between utterances. `columns` is from `label_outputs`."""

    def __init__(self, columns: np.ndarray, settings: Settings, letters: Letters = GRAPH_ALONE) -> None:
        self._columns, self._settings, self._letters = columns, settings, letters
        self._room = beam_kernel.Room.sized(1 << 20)

    def run(self, graph: Tables, costs: np.ndarray) -> Found:
        """Find the cheapest path through `graph`, given the outputs' costs, (frames, outputs)."""
        while True:
            node_starts, edge_starts = beam_kernel.search(
                graph, self._letters, self._room, costs, self._columns, self._settings
            )
            if len(node_starts):
                break
            self._room = beam_kernel.Room.sized(2 * len(self._room.nodes))
        nodes, last = self._room.nodes[: node_starts[-1]], node_starts[-2]
        final = np.full(len(nodes), np.inf, np.float32)
        final[last:] = beam_kernel.stopping_costs(graph, self._letters, nodes[last:])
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


class Aligner:
    """Forced alignment of words by their letters. `units` and `tree` are the acoustic model's."""

    def __init__(self, units: list[str], tree: np.ndarray | None, orthography: Orthography = PLAIN) -> None:
        self._spell = orthography.spell
        self._label = labels_of(units)
        self._search = BeamSearch(label_outputs(len(units), tree), _NO_PRUNING)

    def align(self, words: Sequence[str], outputs: np.ndarray, frame_shift: float) -> list[Token]:
        """Time the words by the network's `outputs`, (frames, outputs), `frame_shift` seconds apart.

        The model's first letter stands in for any that it lacks. If the words are too long for the audio,
        they share it evenly.
        """
        spelling = [self._label.get(unit, BOUNDARY_LABEL + 1) for unit in self._spell(words)]
        graph = to_tables(expand(linear_acceptor(spelling), len(self._label)))
        path, is_complete, _ = self._search.run(graph, outputs.max(axis=1, keepdims=True) - outputs)
        if is_complete:
            spoken = Spoken.along(path["input"][path["input"] > 0], len(self._label))
            starts, ends = spoken.starts[spoken.word_starts[:-1]], spoken.ends[spoken.word_starts[1:] - 1]
        else:
            edges = np.linspace(0, len(outputs), len(words) + 1)
            starts, ends = edges[:-1], edges[1:]
        return [
            Token(word, float(start * frame_shift), float(end * frame_shift), 1.0)
            for word, start, end in zip(words, starts, ends, strict=True)
        ]
