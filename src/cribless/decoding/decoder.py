"""Decoding graphs, and the beam search over them."""

import logging
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import pywrapfst as fst

from cribless.data.textfile import read_options, read_table
from cribless.decoding import beam_kernel, lattice_kernel
from cribless.decoding.arcs import read_tables
from cribless.decoding.lang import BOUNDARY_LABEL, Lang, read_symbols, write_fst
from cribless.decoding.lattice import Lattice
from cribless.decoding.topology import expand, graph_labels, label_outputs
from cribless.errors import InputError
from cribless.lm.arpa import UNK
from cribless.lm.pieces import WORD_END

log = logging.getLogger(__name__)

GRAPH_FILES = ("HCLG.fst", "words.txt", "phones.txt", "lexicon.txt")


@dataclass(frozen=True)
class SearchOptions:
    acoustic_scale: float = 1.0
    deletion_penalty: float = 0.0  # Taken off a path's cost for each unit that it holds.
    beam: float = 14.0
    max_active: int = 3000
    lattice_beam: float = 0.0  # If not 0, paths this near the best make a lattice.
    new_word_penalty: float = 0.0  # Added to the cost of a word that is not in the vocabulary.
    lattice_scale: float = 1.0  # Of its costs. Below 1, it flattens the posteriors.

    @classmethod
    def read(cls, path: Path) -> "SearchOptions":
        """From a file like conf/decode.conf."""
        values = asdict(cls())
        for number, name, text in read_options(path):
            key = name.replace("-", "_")
            try:
                values[key] = type(values[key])(text)
                allowed = (
                    values[key] > 0 or key.endswith("penalty") or (key, values[key]) == ("lattice_beam", 0)
                )
                if not allowed or not math.isfinite(values[key]):
                    raise ValueError
            except (KeyError, ValueError):
                names = ", ".join(f"--{known}".replace("_", "-") for known in values)
                raise InputError(
                    f"{path}, line {number}: write --name=number, with one of {names}."
                ) from None
        return cls(**values)


@dataclass(frozen=True)
class Token:
    """A word, or a phone, with its times in seconds."""

    text: str
    start: float
    end: float


def make_graph(lang: Lang, folder: Path) -> None:
    lang.save_tables(folder)
    write_fst(
        folder / "HCLG.fst", fst.convert(expand(lang.graph, len(lang.units)).arcsort("ilabel"), "const")
    )


def unit_lang(bigram: fst.MutableFst, units: list[str]) -> Lang:
    """The lang of a phone recogniser: each unit is a word of its own."""
    graph = bigram.copy().relabel_pairs(opairs=[(BOUNDARY_LABEL, 0)])
    return Lang(units, units, {unit: [unit] for unit in units[BOUNDARY_LABEL + 1 :]}, graph)


@dataclass(frozen=True)
class Hypothesis:
    tokens: list[Token]
    labels: np.ndarray  # The graph's label at each frame.
    lattice: Lattice | None


class Decoder:
    def __init__(self, folder: Path, options: SearchOptions, tree: np.ndarray | None = None) -> None:
        """`tree` is the acoustic model's context tree, if it has one."""
        self.options = options
        self.units, self._words = read_symbols(folder / "phones.txt"), read_symbols(folder / "words.txt")
        self._lexicon = read_table(folder / "lexicon.txt")
        self._graph = read_tables(folder / "HCLG.fst")
        self._labels, self._columns = graph_labels(len(self.units)), label_outputs(len(self.units), tree)
        highest = self._graph.arcs["input"].view(np.uint32).max()
        if highest >= len(self._columns) or self._graph.arcs["output"].max() >= len(self._words):
            raise InputError(f"{folder / 'HCLG.fst'} does not fit the tables beside it. Make them again.")
        if not self._labels.before[highest]:
            cure = f"{folder} is from an older release. Make it again with steps/make_graph.sh."
            if tree is not None:
                raise InputError(f"The model has a context tree, and {cure}")
            if options.lattice_beam:
                log.warning("Keeping no lattices, since %s", cure)
                self.options = replace(options, lattice_beam=0.0)
        self._entering = np.unique(self._columns[self._labels.begins & (self._labels.unit > BOUNDARY_LABEL)])
        is_open = self._words[-1] == UNK and not any(word.endswith(WORD_END) for word in self._words)
        self._new_word = len(self._words) - 1 if is_open else -1
        self._room = beam_kernel.Room.sized(1 << 20)

    def decode(self, outputs: np.ndarray, frame_shift: float) -> Hypothesis:
        """The best path for the network's outputs, (frames, outputs), and its lattice if asked."""
        options = self.options
        costs = (outputs.max(axis=1, keepdims=True) - outputs) * options.acoustic_scale
        costs[:, self._entering] -= options.deletion_penalty
        settings = beam_kernel.Settings(
            float(options.beam),
            options.max_active,
            float(options.lattice_beam),
            self._new_word,
            float(options.new_word_penalty),
        )
        while True:
            node_starts, edge_starts = beam_kernel.search(
                self._graph, self._room, costs, self._columns, settings
            )
            if len(node_starts):
                break
            self._room = beam_kernel.Room.sized(2 * len(self._room.nodes))
        nodes, last = self._room.nodes[: node_starts[-1]], node_starts[-2]
        final = np.full(len(nodes), np.inf, np.float32)
        final[last:] = self._graph.states["final"][nodes["state"][last:]]
        if np.isinf(final[last:]).all():  # The audio stops inside a word.
            final[last:] = 0.0
        path = self._graph.arcs[beam_kernel.trace_back(nodes, last + (nodes["cost"] + final)[last:].argmin())]
        words = [self._words[word] for word in path["output"] if word]
        labels = path["input"][path["input"] > 0]
        tokens = list(self._timed(words, labels, frame_shift))
        if not options.lattice_beam:
            return Hypothesis(tokens, labels, None)
        edges = self._room.edges[: edge_starts[-1]]
        edges = edges[lattice_kernel.prune(nodes["cost"], edges, edge_starts, final, options.lattice_beam)]
        return Hypothesis(
            tokens, labels, Lattice.from_edges(edges, self._graph.arcs["input"][edges["arc"]], final)
        )

    def _timed(self, words: list[str], labels: np.ndarray, frame_shift: float) -> Iterator[Token]:
        """Word labels lie anywhere along a determinised path, so times come from counting off its units."""
        edges = np.append(np.flatnonzero(self._labels.begins[labels]), len(labels))
        spoken = self._labels.unit[labels[edges[:-1]]] != BOUNDARY_LABEL
        starts, ends, heard = edges[:-1][spoken], edges[1:][spoken], labels[edges[:-1][spoken]]
        word_starts = np.append(np.flatnonzero(self._labels.before[heard] == BOUNDARY_LABEL), len(heard))
        first = 0
        for word in words:
            if first == len(heard):
                break
            if word == UNK:
                last = word_starts[np.searchsorted(word_starts, first, "right")]
                word = "".join(self.units[unit] for unit in self._labels.unit[heard[first:last]])
            else:
                last = min(first + len(self._lexicon[word].split()), len(heard))
            yield Token(word, float(starts[first] * frame_shift), float(ends[last - 1] * frame_shift))
            first = last
