"""Supervision: a weighted acceptor over units for each utterance, and the graphs LF-MMI makes of it."""

from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import numpy as np
import pywrapfst as fst

from cribless.decoding.archive import Archive, writing
from cribless.decoding.arcs import Arcs, build_fst, to_arcs
from cribless.decoding.lang import labels_of, read_symbols, write_symbols
from cribless.decoding.topology import expand, label_outputs
from cribless.errors import InputError

ARCHIVE = "supervision.far"
UNSEEN_BIGRAM_COUNT = 0.1


@dataclass
class Supervision:
    """An acceptor for each utterance, by name, over the labels of `units`."""

    units: list[str]
    acceptors: Mapping[str, fst.Fst]

    @classmethod
    def from_sequences(cls, units: list[str], sequences: Mapping[str, Sequence[str]]) -> "Supervision":
        """Supervision with one path for each utterance: its sequence of units."""
        label = labels_of(units)
        return cls(units, {name: linear_acceptor(label[u] for u in seq) for name, seq in sequences.items()})

    def save(self, folder: Path) -> None:
        """Write `phones.txt` and `supervision.far` to `folder`."""
        write_symbols(folder / "phones.txt", self.units)
        with writing(folder / ARCHIVE) as add:
            for name in sorted(self.acceptors):
                add(name, self.acceptors[name])

    @classmethod
    def load(cls, folder: Path) -> "Supervision":
        """Open the supervision in `folder`. The acceptors stay on disk until they are asked for."""
        units, path = read_symbols(folder / "phones.txt"), folder / ARCHIVE

        def check(name: str, acceptor: fst.Fst) -> None:
            if to_arcs(acceptor).label.max(initial=0) >= len(units):
                raise InputError(f"{path}, {name}: a label is not in phones.txt. Add its unit there.")

        return cls(units, Archive(path, check))


def joined(parts: Sequence[Mapping[str, fst.Fst]]) -> Mapping[str, fst.Fst]:
    """Join several sets of acceptors without reading them. Of two with one name, the first counts."""
    return ChainMap(*cast(Sequence[dict[str, fst.Fst]], parts))


def linear_acceptor(labels: Iterable[int]) -> fst.MutableFst:
    """The acceptor of one sequence of labels, at no cost."""
    graph, free = fst.VectorFst(), fst.Weight.one("tropical")
    graph.set_start(graph.add_state())
    for here, label in enumerate(labels):
        graph.add_arc(here, fst.Arc(label, label, free, graph.add_state()))
    return graph.set_final(graph.num_states() - 1)


def as_log(graph: fst.Fst) -> fst.MutableFst:
    """A copy in the log semiring, where paths' weights are summed."""
    mapping: fst.ArcMapType = "identity" if graph.arc_type() == "log" else "to_log"
    return cast(fst.MutableFst, fst.arcmap(graph, map_type=mapping))


def _log_totals(arcs: Arcs) -> tuple[np.ndarray, np.ndarray]:
    """The log weight of the paths to each state, and of those from it. The states must be sorted."""
    from cribless.decoding import lattice_kernel  # Most users of this module need no Numba.

    with np.errstate(divide="ignore"):
        return lattice_kernel.log_totals(
            arcs.sources(), arcs.target, -np.log(arcs.weight), -np.log(arcs.final)
        )


def _solved_totals(graph: fst.Fst) -> tuple[np.ndarray, np.ndarray]:
    """What `_log_totals` gives, for a graph with cycles. It is far slower."""
    before, after = (fst.shortestdistance(graph, reverse=reverse) for reverse in (False, True))
    return -np.array(list(map(float, before))), -np.array(list(map(float, after)))


def bigram_counts(acceptor: fst.Fst, num_labels: int) -> np.ndarray:
    """The expected count of each pair of labels, (labels, labels), with the pair's first as the row.

    Label 0 stands for the start and for the end.
    """
    graph = as_log(acceptor).project("input").rmepsilon()
    counts = np.zeros((num_labels, num_labels))
    if not graph.num_states():
        return counts
    is_acyclic = graph.properties(fst.ACYCLIC, True) == fst.ACYCLIC
    arcs = to_arcs(graph.topsort() if is_acyclic else graph)
    sources = arcs.sources()
    before, after = _log_totals(arcs) if is_acyclic else _solved_totals(graph)
    # Given a state, the label that a path came by and the one that it leaves by are independent.
    came, leaves = np.zeros((2, len(arcs.final), num_labels))
    with np.errstate(divide="ignore"):
        onward = np.log(arcs.weight) + after[arcs.target]
        leaves[:, 0] = np.exp(np.log(arcs.final) - after)
    came[arcs.start, 0] = 1.0
    np.add.at(came, (arcs.target, arcs.label), np.exp(before[sources] + onward - after[arcs.start]))
    np.add.at(leaves, (sources, arcs.label), np.exp(onward - after[sources]))
    return came.T @ leaves


def unit_bigram(acceptors: Iterable[fst.Fst], num_labels: int) -> fst.MutableFst:
    """The denominator's language model. It is smoothed, so that it accepts every supervision."""
    counts = np.full((num_labels, num_labels), UNSEEN_BIGRAM_COUNT)
    for acceptor in acceptors:
        counts += bigram_counts(acceptor, num_labels)
    return bigram_acceptor(counts)


def bigram_acceptor(counts: np.ndarray) -> fst.MutableFst:
    """The acceptor of `bigram_counts`. State s follows label s, and a pair with no count has no arc."""
    with np.errstate(divide="ignore"):
        costs = -np.log(counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-300))
    state, label = np.nonzero(counts * (np.arange(len(counts)) > 0))
    rows = np.column_stack([state, label, label, costs[state, label], label])
    return build_fst(0, rows, costs[:, 0]).arcsort("ilabel")


def scaled_bigram(bigram: fst.Fst, scale: float) -> fst.MutableFst:
    """A `bigram_acceptor` with all its costs times `scale`."""
    return cast(fst.MutableFst, fst.arcmap(bigram, map_type="power", power=scale))


def emitting_graph(acceptor: fst.Fst, num_labels: int) -> Arcs:
    """An acceptor over units as one over graph labels, in which every arc takes a frame."""
    return to_arcs(expand(as_log(acceptor).project("input"), num_labels).project("input").rmepsilon())


class TrainingGraphs:
    """LF-MMI's denominator, which is `bigram`, and its numerators.

    A numerator carries the weights of `numerator_bigram`. By default that is the denominator's too, so that a
    transcript's objective is at most 0.
    """

    def __init__(
        self,
        bigram: fst.Fst,
        num_labels: int,
        tree: np.ndarray | None = None,
        numerator_bigram: fst.Fst | None = None,
    ) -> None:
        self._bigram, self._num_labels = as_log(numerator_bigram or bigram), num_labels
        self._outputs = label_outputs(num_labels, tree)
        self.denominator = self.emitting(bigram).merged()

    def numerator(self, acceptor: fst.Fst) -> Arcs:
        """An utterance's numerator: its acceptor, weighted by the bigram and expanded by the HMMs."""
        return self.emitting(fst.compose(as_log(acceptor).project("input"), self._bigram))

    def emitting(self, graph: fst.Fst) -> Arcs:
        """Expand an acceptor by the HMMs. Each arc takes a frame, and label k reads output k - 1."""
        arcs = emitting_graph(graph, self._num_labels)
        return arcs._replace(label=self._outputs[arcs.label] + 1)
