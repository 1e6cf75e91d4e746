"""Pruned three-way composition X ∘ (L ∘ A) ∘ G, built one phone at a time (equation 4).

A node is a position in the phones, a state of G and a phase of the alignment model. Figure 2 allows one
insertion or deletion in a row. A word boundary that is not heard is no deletion, so there are four phases:

    FREE ──boundary──▶ FREE + 1        BLOCKED ──boundary──▶ BLOCKED + 1
    FREE, FREE + 1 ──insertion or deletion──▶ BLOCKED        any ──substitution──▶ FREE

Edges are stored in topological order, so the backward pass and the best path are single loops over them.
"""

from typing import NamedTuple

import numba
import numpy as np

from cribless.decipher.letter_model import LetterGraph

_compiled = numba.njit(cache=True, nogil=True, error_model="numpy")
_FREE, _BLOCKED = 0, 2
_BACKED_OFF = 4  # Added to a phase. Insertions come before back-off, or their paths would count twice.
_PHASE = _BACKED_OFF - 1  # The mask that takes that off again.
_BOUNDARY = 1
_SLACK = 0.3  # Where max-active narrows the beam, the next position may widen it by this factor.
_NODE = np.dtype([("state", "i4"), ("phase", "i2"), ("depth", "i2"), ("alpha", "f8")])
_EDGE = np.dtype([("source", "i4"), ("target", "i4"), ("letter", "i4"), ("phone", "i4"), ("weight", "f8")])


class Trellis(NamedTuple):
    """Working memory for one utterance. `slots` finds a node by state and phase, and needs no clearing."""

    nodes: np.ndarray
    edges: np.ndarray
    slots: np.ndarray

    @classmethod
    def sized(cls, graph: LetterGraph, edges: int) -> "Trellis":
        """Allocate room for so many edges."""
        return cls(
            np.empty(edges + 1, _NODE), np.empty(edges, _EDGE), np.zeros((len(graph.depth), 8), np.int32)
        )


@_compiled
def _cutoff(nodes: np.ndarray, beam: float, max_active: int) -> float:
    alphas = nodes["alpha"].copy()
    cutoff = alphas.max() * beam
    if len(alphas) > max_active:
        cutoff = max(cutoff, np.partition(alphas, len(alphas) - max_active)[len(alphas) - max_active])
    return cutoff


@_compiled
def compose(
    graph: LetterGraph, weights: np.ndarray, phones: np.ndarray, beam: float, max_active: int, room: Trellis
) -> tuple[int, int, int, float]:
    """Fill `room`. A node lighter than `beam` times the best at its position is dropped.

    Returns the first node of the last position, the numbers of nodes and of edges, and the log of the factor
    taken out of the weights. There are -1 edges if the room is too small, and 0 nodes if no path is left.
    """
    first, label, target, weight = graph.arcs.first, graph.arcs.label, graph.arcs.target, graph.arcs.weight
    nodes, edges, slots, depth = room.nodes, room.edges, room.slots, graph.depth
    by_phone = np.ascontiguousarray(weights.T)
    used = np.array([1, 0, 0])  # Nodes, edges, and the first node of the position being filled.
    nodes[0].state, nodes[0].phase, nodes[0].alpha = graph.arcs.start, _FREE, 1.0
    nodes[0].depth, likeliest_deletion = depth[graph.arcs.start], by_phone[0, _BOUNDARY + 1 :].max()

    def link(source: int, state: int, phase: int, letter: int, phone: int, factor: float) -> None:
        if used[1] < len(edges):
            at = slots[state, phase]
            if not (used[2] <= at < used[0] and nodes[at].state == state and nodes[at].phase == phase):
                at = slots[state, phase] = used[0]
                nodes[at].state, nodes[at].phase, nodes[at].alpha = state, phase, 0.0
                nodes[at].depth = depth[state]
                used[0] += 1
            nodes[at].alpha += nodes[source].alpha * factor
            edge = edges[used[1]]
            edge.source, edge.target, edge.letter, edge.phone, edge.weight = source, at, letter, phone, factor
            used[1] += 1

    log_scale = 0.0
    for t in range(len(phones) + 1):
        begin = used[2]
        cutoff = _cutoff(nodes[begin : used[0]], beam, max_active)
        if t == len(phones):
            cutoff *= beam  # The best nodes may all be inside a word, where no path can end.
        for phase in range(4):
            deepest = -1
            for node in range(begin, used[0]):
                is_due = (nodes[node].phase & _PHASE == phase) & (nodes[node].alpha >= cutoff)
                deepest = max(deepest, nodes[node].depth if is_due else -1)
            for level in range(deepest, -1, -1):  # Back-off leads to shallower states, so they come later.
                for node in range(begin, used[0]):
                    state, alpha = nodes[node].state, nodes[node].alpha
                    if (
                        (nodes[node].phase & _PHASE != phase)
                        | (alpha < cutoff)
                        | (nodes[node].depth != level)
                    ):
                        continue
                    may_delete = phase < _BLOCKED and alpha * likeliest_deletion > cutoff
                    for arc in range(np.uint64(first[state]), np.uint64(first[state + 1])):
                        letter, factor, then = label[arc], weight[arc], phase + _BACKED_OFF
                        if letter == _BOUNDARY:
                            factor, then = factor * by_phone[0, letter] * (1 - phase % 2), phase + 1
                        elif letter:
                            if not may_delete:
                                break
                            factor, then = factor * by_phone[0, np.uint32(letter)], _BLOCKED
                        if alpha * factor > cutoff:
                            link(node, target[arc], then, letter, 0, factor)
        if t == len(phones) or used[1] == len(edges):
            break

        end = used[2] = used[0]
        leader = begin + nodes[begin:end]["alpha"].argmax()
        scale, phone, floor = nodes[leader].alpha, phones[t], 0.0
        heard = by_phone[phone] / scale
        log_scale += np.log(scale)
        reach = max(beam, _SLACK * cutoff / scale)
        for turn in range(begin, end):
            # The best node goes first, to raise the floor early.
            node = leader if turn == begin else begin if turn == leader else turn
            state, alpha = nodes[node].state, nodes[node].alpha
            if alpha < cutoff:
                continue
            for arc in range(np.uint64(first[state]), np.uint64(first[state + 1])):
                factor = weight[arc] * heard[np.uint32(label[arc])]
                if alpha * factor > floor and label[arc]:
                    floor = max(floor, alpha * factor * reach)
                    link(node, target[arc], _FREE, label[arc], phone, factor)
            if nodes[node].phase < _BLOCKED and alpha * heard[0] > floor:
                link(node, state, _BLOCKED, 0, phone, heard[0])
        if used[0] == end:
            return 0, 0, -1 if used[1] == len(edges) else 0, log_scale
    return used[2], used[0], -1 if used[1] == len(edges) else used[1], log_scale


@_compiled
def accumulate(edges: np.ndarray, nodes: np.ndarray, beta: np.ndarray, counts: np.ndarray) -> None:
    """The backward pass: add the edges' posteriors to `counts`, (letters, phones).

    `beta`, (nodes,), must hold each node's final weight divided by the total weight. It is overwritten.
    """
    for number in range(len(edges) - 1, -1, -1):
        edge = edges[number]
        onward = edge.weight * beta[edge.target]
        beta[edge.source] += onward
        if edge.letter or edge.phone:
            counts[edge.letter, edge.phone] += nodes[edge.source].alpha * onward


@_compiled
def best_letters(edges: np.ndarray, final: np.ndarray) -> np.ndarray:
    """The letters along the best path (equation 4)."""
    best, came_by = np.full(len(final), -np.inf), np.full(len(final), -1)
    best[0] = 0.0
    for number in range(len(edges)):
        edge = edges[number]
        score = best[edge.source] + np.log(edge.weight)
        if score > best[edge.target]:
            best[edge.target], came_by[edge.target] = score, number
    letters, node = [], (best + np.log(final)).argmax()
    while came_by[node] >= 0:
        edge = edges[came_by[node]]
        if edge.letter:
            letters.append(edge.letter)
        node = edge.source
    return np.array(letters[::-1], np.int64)
