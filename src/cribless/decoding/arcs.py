"""Transducers as flat arrays, for the compiled kernels.

Arrays pass to and from OpenFst as the bytes of a ConstFst, which is far faster than visiting each arc.
"""

import struct
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np
import pywrapfst as fst

from cribless.errors import InputError

# The layout of OpenFst's const-fst.h: a header that ends in these numbers, the states, and the arcs.
_SIZES = struct.Struct("<qqq")  # The start state, and the numbers of states and of arcs.
STATE = np.dtype([("final", "f4"), ("first", "u4"), ("arcs", "u4"), ("epsilons", "u4"), ("silent", "u4")])
ARC = np.dtype([("input", "i4"), ("output", "i4"), ("cost", "f4"), ("target", "i4")])
_MAGIC, _CONST_VERSION, _EXPANDED = 2125659606, 2, 1


class Tables(NamedTuple):
    """A transducer as OpenFst stores it, with costs."""

    start: int
    states: np.ndarray
    arcs: np.ndarray


class Arcs(NamedTuple):
    """An acceptor. The arcs of state s are `first[s]:first[s + 1]`. Weights are probabilities, not costs."""

    start: int
    first: np.ndarray
    label: np.ndarray
    target: np.ndarray
    weight: np.ndarray
    final: np.ndarray

    def sources(self) -> np.ndarray:
        """The state that each arc leaves, (arcs,)."""
        return np.repeat(np.arange(len(self.final)), np.diff(self.first))

    def merged(self) -> "Arcs":
        """The same acceptor, in which arcs that differ only in their weights are summed into one."""
        keys = np.column_stack([self.sources(), self.label, self.target])
        _, kept, which = np.unique(keys, return_index=True, return_inverse=True, axis=0)
        return self._replace(
            first=np.searchsorted(keys[kept, 0], np.arange(len(self.first))).astype(self.first.dtype),
            label=self.label[kept],
            target=self.target[kept],
            weight=np.bincount(which.ravel(), self.weight, len(kept)),
        )


def _preamble(arc_type: str) -> bytes:
    names = b"".join(struct.pack("<i", len(name)) + name for name in (b"const", arc_type.encode()))
    return struct.pack("<i", _MAGIC) + names + struct.pack("<iiQ", _CONST_VERSION, 0, _EXPANDED)


def _tables(raw: np.ndarray, arc_type: str) -> Tables:
    start, states, arcs = _SIZES.unpack_from(raw.data, len(_preamble(arc_type)))
    arcs_at = len(raw) - arcs * ARC.itemsize
    states_at = arcs_at - states * STATE.itemsize
    if states_at < len(_preamble(arc_type)) + _SIZES.size:
        raise ValueError("cut off")
    return Tables(start, raw[states_at:arcs_at].view(STATE), raw[arcs_at:].view(ARC))


def is_sound(graph: Tables) -> bool:
    """Whether the start, every state's arcs and every arc's target lie within the tables."""
    ends = graph.states["first"].astype(np.int64) + graph.states["arcs"]
    targets = graph.arcs["target"].view(np.uint32)
    return ends.max() == len(graph.arcs) and max(targets.max(), graph.start) < len(ends) and graph.start >= 0


def read_tables(path: Path) -> Tables:
    """Map a ConstFst into memory, where jobs share it. Its bounds are checked here, and by no kernel."""
    try:
        if is_sound(graph := _tables(np.asarray(np.memmap(path, np.uint8, "r")), "standard")):
            return graph
    except (OSError, ValueError, struct.error):
        pass
    raise InputError(f"{path} is missing or damaged. Restore it, or make it again.")


def to_tables(graph: fst.Fst) -> Tables:
    """A transducer's states and arcs as arrays, with costs."""
    return _tables(np.frombuffer(fst.convert(graph, "const").write_to_string(), np.uint8), graph.arc_type())


def to_arcs(graph: fst.Fst) -> Arcs:
    """The input side of a transducer as arrays, with probabilities."""
    start, states, arcs = to_tables(graph)
    return Arcs(
        start,
        np.append(states["first"], len(arcs)).astype(np.int64),
        arcs["input"].copy(),
        arcs["target"].copy(),
        np.exp(-arcs["cost"].astype(np.float64)),
        np.exp(-states["final"].astype(np.float64)),
    )


def build_fst(start: int, rows: np.ndarray, final: np.ndarray, arc_type: str = "standard") -> fst.MutableFst:
    """Build a transducer from its arcs, (arcs, 5), and each state's cost of stopping, (states,).

    An arc is its source, input label, output label, cost and target.
    """
    source, *fields = rows[np.lexsort((rows[:, 1], rows[:, 0]))].T
    states, arcs = np.zeros(len(final), STATE), np.zeros(len(rows), ARC)
    arcs["input"], arcs["output"], arcs["cost"], arcs["target"] = fields
    for name, counted in (("arcs", source >= 0), ("epsilons", fields[0] == 0), ("silent", fields[1] == 0)):
        states[name] = np.bincount(source[counted].astype(np.int64), minlength=len(states))
    states["final"], states["first"] = final, states["arcs"].cumsum() - states["arcs"]
    return cast(fst.MutableFst, fst.arcmap(to_fst(Tables(start, states, arcs), arc_type)))


def pruned(graph: fst.Fst, beam: float) -> fst.MutableFst:
    """The arcs and states on the paths that cost at most `beam` more than the best. A beam of 0 keeps one.

    OpenFst judges each arc alone, so at the beam's edge rounding can keep a path's start and cut its end.
    """
    kept = cast(fst.MutableFst, fst.prune(graph, weight=beam)).connect()
    return kept if beam and kept.num_states() else cast(fst.MutableFst, fst.shortestpath(graph))


def to_fst(graph: Tables, arc_type: str = "standard") -> fst.Fst:
    """The ConstFst that has these tables."""
    header = _preamble(arc_type) + _SIZES.pack(graph.start, len(graph.states), len(graph.arcs))
    return fst.Fst.read_from_string(header + graph.states.tobytes() + graph.arcs.tobytes())
