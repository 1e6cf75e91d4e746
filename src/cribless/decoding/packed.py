"""A large decoding graph as a model folder stores it: compressed without loss, to a sixth of its size.

The file is a header, and then one Zstandard frame for each field of the states and of the arcs.
"""

import struct
from pathlib import Path

import numba
import numpy as np
import zstandard

from cribless.decoding.arcs import ARC, STATE, Tables, is_sound, read_tables
from cribless.decoding.options import GRAPH, PACKED_GRAPH
from cribless.errors import InputError
from cribless.files import atomic

_MAGIC, _VERSION = b"cribless", 1
_HEADER = struct.Struct("<8sIqqq")  # The magic, the version, the start state, and the states and arcs in all.
_LENGTH = struct.Struct("<Q")  # Of the frame that follows.
_STATE_FIELDS = ("final", "arcs", "epsilons", "silent")  # A state's first arc follows from those before it.
# States are numbered as they are first reached, so most targets are one of these two.
_NEXT_NEW, _SAME = -1, -2


@numba.njit(cache=True, nogil=True)
def _recode(sizes: np.ndarray, targets: np.ndarray, packs: bool) -> None:
    """Replace the usual targets by their codes, in place; or, unless it `packs`, the codes by the targets."""
    arc, highest = 0, 0
    for state in range(len(sizes)):
        for _ in range(sizes[state]):
            target = targets[arc]
            if packs:
                targets[arc] = _NEXT_NEW if target == highest + 1 else _SAME if target == state else target
            else:
                target = targets[arc] = (
                    highest + 1 if target == _NEXT_NEW else state if target == _SAME else target
                )
            arc, highest = arc + 1, max(highest, target)


def write_packed(path: Path, graph: Tables) -> None:
    """Write a graph in the packed form, atomically."""
    targets = graph.arcs["target"].copy()
    _recode(graph.states["arcs"].copy(), targets, True)
    columns = [graph.states[name] for name in _STATE_FIELDS]
    columns += [graph.arcs["input"], graph.arcs["output"], graph.arcs["cost"], targets]
    compressor = zstandard.ZstdCompressor(write_checksum=True)
    with atomic(path) as scratch, scratch.open("wb") as file:
        file.write(_HEADER.pack(_MAGIC, _VERSION, graph.start, len(graph.states), len(graph.arcs)))
        for column in columns:
            frame = compressor.compress(column.tobytes())
            file.write(_LENGTH.pack(len(frame)) + frame)


def _unpacked(path: Path) -> Tables:
    with path.open("rb") as file:
        magic, version, start, num_states, num_arcs = _HEADER.unpack(file.read(_HEADER.size))
        if magic != _MAGIC:
            raise ValueError("another kind of file")
        if version > _VERSION:
            raise InputError(f"{path} has the newer format {version}. Update cribless.")

        def column(kind: np.dtype, size: int) -> np.ndarray:
            (length,) = _LENGTH.unpack(file.read(_LENGTH.size))
            frame = file.read(min(length, path.stat().st_size))
            if zstandard.frame_content_size(frame) != size * kind.itemsize:
                raise ValueError("a field of the wrong size")
            return np.frombuffer(zstandard.decompress(frame), kind)

        states, arcs = np.empty(num_states, STATE), np.empty(num_arcs, ARC)
        for name in _STATE_FIELDS:
            states[name] = column(STATE[name], num_states)
        for name in ("input", "output", "cost"):
            arcs[name] = column(ARC[name], num_arcs)
        sizes, targets = states["arcs"].copy(), column(ARC["target"], num_arcs).copy()
    if sizes.sum(dtype=np.int64) != num_arcs:
        raise ValueError("the states do not have these arcs")
    _recode(sizes, targets, False)
    states["first"], arcs["target"] = sizes.cumsum() - sizes, targets
    for table in (states, arcs):
        table.flags.writeable = False  # As a mapped graph is, so that the kernels are compiled only once.
    return Tables(start, states, arcs)


def read_packed(path: Path) -> Tables:
    """Read what `write_packed` wrote. Its bounds are checked here, and by no kernel."""
    try:
        if is_sound(graph := _unpacked(path)):
            return graph
    except (OSError, ValueError, MemoryError, struct.error, zstandard.ZstdError):
        pass
    raise InputError(f"{path} is missing or damaged. Restore it, or make it again.")


def graph_file(folder: Path) -> Path:
    """The file with a folder's decoding graph, in either form. An `HCLG.fst` comes first."""
    is_packed = (folder / PACKED_GRAPH).exists() and not (folder / GRAPH).exists()
    return folder / (PACKED_GRAPH if is_packed else GRAPH)


def read_graph(path: Path) -> Tables:
    """Read the graph in a `graph_file`."""
    return read_packed(path) if path.name == PACKED_GRAPH else read_tables(path)
