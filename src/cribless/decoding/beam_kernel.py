"""Token passing through a decoding graph, with Kaldi's two limits: a beam, and a limit on active states.

A node is a state of the graph at a frame. It knows its best predecessor. For a lattice, the other ways into
it are kept too, as edges.

A model of letters may share the work of the graph's costs. A node then also knows the n-gram that its best
path ends in, and the ways on from it are costed after that one.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from cribless.decoding.arcs import Tables
from cribless.decoding.lang import BOUNDARY_LABEL

_compiled = numba.njit(cache=True, nogil=True, error_model="numpy")
_inlined = numba.njit(cache=True, nogil=True, error_model="numpy", forceinline=True)
_NODE = np.dtype([("state", "u4"), ("cost", "f4"), ("source", "i4"), ("arc", "u4"), ("ngram", "i4")])
EDGE = np.dtype([("source", "i4"), ("target", "i4"), ("arc", "u4"), ("cost", "f4"), ("graph", "f4")])
_MIN_ACTIVE = 20
_BINS = 128
_UNSEEN = 12.0  # The cost of a unit that the model of letters lacks.
_SLACK = 1.0  # Where max-active narrows the beam, the next frame may widen it by so much.


class Settings(NamedTuple):
    """The limits of a search, in nats and in states."""

    beam: float
    max_active: int
    lattice_beam: float  # At 0, no edges are kept.
    dear_word: int  # An emitting arc that writes this word costs `surcharge` more.
    surcharge: float


class Letters(NamedTuple):
    """A model of `cribless.decoding.letters`. Its costs count by `weight`, and the graph's by the rest."""

    ngrams: np.ndarray
    begun: np.ndarray  # By graph label: the unit that starts there, or 0. It is negated if it starts a word.
    weight: float


class Room(NamedTuple):
    """Working memory, kept between utterances. `slots` is a hash table from a frame's states to its nodes."""

    nodes: np.ndarray
    edges: np.ndarray
    slots: np.ndarray

    @classmethod
    def sized(cls, size: int) -> "Room":
        """Allocate room for `size` nodes and as many edges. The size must be a power of two."""
        return cls(np.empty(size, _NODE), np.empty(size, EDGE), np.empty(size // 32, np.int32))


@_compiled
def _cutoff(nodes: np.ndarray, best: float, beam: float, max_active: int) -> float:
    """Histogram pruning."""
    if len(nodes) <= _MIN_ACTIVE:
        return np.inf
    if len(nodes) > max_active:
        bins, scale = np.zeros(_BINS + 1, np.int32), _BINS / beam
        for node in range(len(nodes)):
            bins[int(min((nodes[node].cost - best) * scale, _BINS))] += 1
        for number in range(_BINS):
            max_active -= bins[number]
            if max_active <= 0:
                return best + (number + 1) / scale
    return best + beam


@_inlined
def _find(slots: np.ndarray, nodes: np.ndarray, state: int, begin: int, end: int) -> int:
    """The node of a state among those from `begin`; a new one, at `end`, if there is none."""
    mask = np.uint64(len(slots) - 1)
    slot = (np.uint64(state) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)) & mask
    while slots[slot] >= begin and nodes[np.uint32(slots[slot])].state != state:
        slot = (slot + np.uint64(1)) & mask
    if slots[slot] < begin:
        slots[slot], nodes[end].state, nodes[end].cost = end, state, np.inf
    return slots[slot]


@_inlined
def _improve(node: Any, cost: float, source: int, arc: int, ngram: int) -> None:
    node.cost, node.source, node.arc, node.ngram = cost, source, arc, ngram


@_inlined
def _record(edge: Any, source: int, target: int, arc: int, cost: float, graph: float) -> None:
    edge.source, edge.target, edge.arc, edge.cost, edge.graph = source, target, arc, cost, graph


@_inlined
def _after(ngrams: np.ndarray, ngram: int, unit: int) -> tuple[Any, Any]:
    """The cost of a unit after an n-gram, and the longest n-gram that the two end in."""
    cost = np.float32(0)
    while True:
        low, high = ngrams[ngram].first, ngrams[ngram + 1].first
        while low < high:
            middle = (low + high) >> 1
            if ngrams[middle].unit == unit:
                return cost + ngrams[middle].cost, np.int32(middle)
            low, high = (middle + 1, high) if ngrams[middle].unit < unit else (low, middle)
        if not ngram:
            return cost + np.float32(_UNSEEN), np.int32(0)
        cost += ngrams[ngram].backoff
        ngram = ngrams[ngram].suffix


@_inlined
def _after_word(ngrams: np.ndarray, ngram: int) -> tuple[Any, Any]:
    """As `_after`, for a boundary. A pause has paid for it already."""
    if ngrams[ngram].unit == BOUNDARY_LABEL:
        return np.float32(0), np.int32(ngram)
    return _after(ngrams, ngram, BOUNDARY_LABEL)


@_inlined
def _spell(ngrams: np.ndarray, ngram: int, begun: int) -> tuple[Any, Any]:
    """As `_after`, for an entry of `Letters.begun`."""
    if begun > BOUNDARY_LABEL:
        return _after(ngrams, ngram, begun)
    cost, between = _after_word(ngrams, ngram)
    if begun == BOUNDARY_LABEL:
        return cost, between
    more, last = _after(ngrams, between, -begun)
    return cost + more, last


@_compiled
def _follow_epsilons(graph: Tables, share: float, room: Room, begin: int, end: int, ceiling: float) -> int:
    """Add the nodes that a frame's nodes reach without a frame. Returns their end, or -1 for lack of room."""
    states, arcs, nodes, slots = graph.states, graph.arcs, room.nodes, room.slots
    limit, turn, again = min(len(nodes), begin + len(slots) // 2), begin, [begin]
    again.clear()
    while len(again) or turn < end:
        if len(again):  # A node that improves after its turn gets another.
            source = again.pop()
        else:
            source, turn = turn, turn + 1
        state, so_far = states[nodes[source].state], nodes[source].cost
        left, arc = np.int64(state.epsilons), np.int64(state.first)
        while left and so_far < ceiling and arc < state.first + state.arcs:
            if not arcs[arc].input:
                left, cost = left - 1, np.float32(so_far + share * arcs[arc].cost)
                if end >= limit:
                    return -1
                if cost < ceiling:
                    target = _find(slots, nodes, arcs[arc].target, begin, end)
                    end += target == end
                    if cost < nodes[target].cost:
                        _improve(nodes[target], cost, source, arc, nodes[source].ngram)
                        if target < turn:
                            again.append(np.int64(target))
            arc += 1
    return end


@_compiled
def _link_epsilons(
    graph: Tables, share: float, room: Room, begin: int, end: int, ceiling: float, links: int
) -> int:
    """Record the epsilons that were followed, once each. Returns the number of edges, or -1."""
    states, arcs, nodes, edges, slots = graph.states, graph.arcs, room.nodes, room.edges, room.slots
    for source in range(begin, end):
        state, so_far = states[nodes[source].state], nodes[source].cost
        left, arc = np.int64(state.epsilons), np.int64(state.first)
        while left and so_far < ceiling and arc < state.first + state.arcs:
            if not arcs[arc].input:
                left -= 1
                if links == len(edges):
                    return -1
                if np.float32(so_far + share * arcs[arc].cost) < ceiling:
                    target = _find(slots, nodes, arcs[arc].target, begin, end)
                    if target != source:
                        step = share * arcs[arc].cost
                        _record(edges[links], source, target, arc, step, step)
                        links += 1
            arc += 1
    return links


@_compiled
def _read_frame(
    graph: Tables,
    letters: Letters,
    room: Room,
    heard: np.ndarray,
    columns: np.ndarray,
    settings: Settings,
    span: tuple[int, int, int],
) -> tuple[int, int, float]:
    """Pass on the nodes `span[0]:span[1]`, when there are `span[2]` edges.

    Returns the end of the new nodes or -1, the number of edges, and the cost above which nodes are dropped.
    """
    states, arcs, nodes, edges, slots = graph.states, graph.arcs, room.nodes, room.edges, room.slots
    (before, begin, links), (beam, max_active, lattice_beam, dear_word, surcharge) = span, settings
    ngrams, begun, weight, share = (
        letters.ngrams,
        letters.begun,
        np.float32(letters.weight),
        np.float32(1 - letters.weight),
    )
    leader = before + nodes[before:begin]["cost"].argmin()
    cutoff = _cutoff(nodes[before:begin], nodes[leader].cost, beam, max_active)
    reach, ceiling, end = min(beam, cutoff - nodes[leader].cost + _SLACK), np.inf, begin
    limit = min(len(nodes), begin + len(slots) // 2)
    for turn in range(before, begin):
        source = leader if turn == before else before if turn == leader else turn  # The best goes first.
        so_far = nodes[source].cost
        if so_far > cutoff:
            continue
        state = states[nodes[source].state]
        if end + state.arcs > limit or links + state.arcs > len(edges):
            return -1, links, ceiling
        for arc in range(np.uint64(state.first), np.uint64(state.first + state.arcs)):
            label = np.uint32(arcs[arc].input)
            if not label:
                continue
            own, ngram = share * arcs[arc].cost, nodes[source].ngram
            step = own + heard[np.uint32(columns[label])]
            step += np.float32(surcharge * (arcs[arc].output == dear_word))
            if weight > 0 and so_far + step < ceiling and begun[label]:
                spelling, ngram = _spell(ngrams, ngram, begun[label])
                own, step = own + weight * spelling, step + weight * spelling
            cost = np.float32(so_far + step)
            if cost < ceiling:
                ceiling = min(ceiling, cost + reach)
                target = _find(slots, nodes, arcs[arc].target, begin, end)
                end += target == end
                if lattice_beam and cost < nodes[target].cost + lattice_beam:
                    _record(edges[links], source, target, arc, step, own)
                    links += 1
                if cost < nodes[target].cost:
                    _improve(nodes[target], cost, source, arc, ngram)
    return end, links, ceiling


@_compiled
def search(
    graph: Tables, letters: Letters, room: Room, costs: np.ndarray, columns: np.ndarray, settings: Settings
) -> tuple[np.ndarray, np.ndarray]:
    """Fill `room`. Label k costs `costs[frame, columns[k]]`.

    Returns where each frame's nodes begin, and where its emitting and its epsilon edges do, each list with
    its end. They are empty if the room is too small.
    """
    node_starts, edge_starts = np.zeros(len(costs) + 2, np.int64), np.zeros(2 * len(costs) + 3, np.int64)
    room.slots[:] = -1
    share, between_words = np.float32(1 - letters.weight), _after_word(letters.ngrams, 0)[1]
    _improve(room.nodes[_find(room.slots, room.nodes, graph.start, 0, 0)], 0.0, -1, 0, between_words)
    end, links, ceiling = 1, 0, np.inf
    for t in range(len(costs) + 1):
        begin, edge_starts[2 * t + 1] = node_starts[t], links
        end = _follow_epsilons(graph, share, room, begin, end, ceiling)
        if settings.lattice_beam:
            links = _link_epsilons(graph, share, room, begin, end, ceiling, links)
        node_starts[t + 1], edge_starts[2 * t + 2] = end, links
        if t < len(costs) and min(end, links) >= 0:
            span = begin, end, links
            end, links, ceiling = _read_frame(graph, letters, room, costs[t], columns, settings, span)
            if end == node_starts[t + 1]:  # No state can take another frame.
                return node_starts[: t + 2], edge_starts[: 2 * t + 3]
        if min(end, links) < 0:
            return node_starts[:0], edge_starts[:0]
    return node_starts, edge_starts


@_compiled
def stopping_costs(graph: Tables, letters: Letters, nodes: np.ndarray) -> np.ndarray:
    """The cost of ending the utterance at each node."""
    costs = np.empty(len(nodes), np.float32)
    for n in range(len(nodes)):
        closing = _after_word(letters.ngrams, nodes[n].ngram)[0]
        costs[n] = (1 - letters.weight) * graph.states[nodes[n].state].final + letters.weight * closing
    return costs


@_compiled
def trace_back(nodes: np.ndarray, last: int) -> np.ndarray:
    """The graph's arcs along the best path to a node."""
    path = []
    while nodes[last].source >= 0:
        path.append(np.int64(nodes[last].arc))
        last = nodes[last].source
    return np.array(path[::-1], np.int64)
