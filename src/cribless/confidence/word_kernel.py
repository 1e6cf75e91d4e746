"""From a lattice of frames to one of words, and the search of that."""

import numba
import numpy as np

_compiled = numba.njit(cache=True, nogil=True, error_model="numpy")
_MOST_TOKENS = 32  # Unfinished words at a node. The spelling loop would else give exponentially many.
# A token: the node at which its word began, its letters so far, and the frame after its last sound.
_BEGAN, _PREFIX, _STOP = 0, 1, 2
_TOTAL, _OWN, _GRAPH = 0, 1, 2  # Its costs: from the start; since it began; and the graph's part of that.


@_compiled
def costs_onward(source: np.ndarray, target: np.ndarray, cost: np.ndarray, final: np.ndarray) -> np.ndarray:
    """The cost of the best path from each node to the end, (nodes,). Edges come in topological order."""
    onward = final.copy()
    for edge in range(len(source) - 1, -1, -1):
        onward[source[edge]] = min(onward[source[edge]], cost[edge] + onward[target[edge]])
    return onward


@_compiled
def best_path(source: np.ndarray, target: np.ndarray, cost: np.ndarray, final: np.ndarray) -> np.ndarray:
    """Its edges, from node 0."""
    onward, node, path = costs_onward(source, target, cost, final), 0, []
    for edge in range(len(source)):
        if source[edge] == node and cost[edge] + onward[target[edge]] <= onward[node]:
            path.append(edge)
            node = target[edge]
    return np.array(path, np.int64)


@_compiled
def _offer(
    tokens: np.ndarray, costs: np.ndarray, token: tuple[int, int, int], cost: tuple[float, float, float]
) -> None:
    """Give a node a token, in place of a dearer one for the same word, or else of its dearest."""
    place = 0
    for slot in range(len(tokens)):
        if tokens[slot, _BEGAN] == token[_BEGAN] and tokens[slot, _PREFIX] == token[_PREFIX]:
            place = slot
            break
        if costs[slot, _TOTAL] > costs[place, _TOTAL]:
            place = slot
    if cost[_TOTAL] < costs[place, _TOTAL]:
        for field in range(3):
            tokens[place, field], costs[place, field] = token[field], cost[field]


@_compiled
def word_arcs(
    edges: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    sounds: tuple[np.ndarray, np.ndarray, np.ndarray],
    frames: np.ndarray,
    final: np.ndarray,
    beam: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best alignment of each spelling between two nodes at which words begin, within the beam.

    An edge has its source, target, cost and graph cost; and in `sounds`, the letter that it begins or 0, and
    whether it begins a word, and is speech. A node's edges stand together. Returns each arc's source, target,
    prefix and last frame of speech; its two costs; and each prefix's parent and letter. Prefix 0 is empty.
    The arcs begin at node -1 and end at the node after the last.
    """
    (source, target, cost, graph_cost), (letter, opens, is_speech), nodes = edges, sounds, len(final)
    onward = costs_onward(source, target, cost, final)
    tokens, costs = np.full((nodes, _MOST_TOKENS, 3), -2), np.full((nodes, _MOST_TOKENS, 3), np.inf)
    _offer(tokens[0], costs[0], (-1, 0, 0), (0.0, 0.0, 0.0))
    child, prefixes, limit = {0: 0}, [(0, 0)], onward[0] + beam
    opening = np.full(nodes, np.inf)  # The cost of the best way on from a node that begins a word there.
    for edge in range(len(source)):
        here, there, step = source[edge], target[edge], cost[edge]
        best = costs[here, :, _TOTAL].argmin()
        if opens[edge]:
            opening[here] = min(opening[here], step + onward[there])
        for slot in range(_MOST_TOKENS):
            total, own, graph = costs[here, slot]
            if total + step + onward[there] > limit or (opens[edge] and slot != best):
                continue
            began, prefix, stop = tokens[here, slot]
            if opens[edge]:
                began, prefix, own, graph = here, 0, 0.0, 0.0
            if letter[edge]:
                key = prefix << 16 | letter[edge]
                if key not in child:
                    child[key] = len(prefixes)
                    prefixes.append((prefix, letter[edge]))
                prefix = child[key]
            token = (began, prefix, frames[there] if is_speech[edge] else stop)
            _offer(tokens[there], costs[there], token, (total + step, own + step, graph + graph_cost[edge]))
    arcs, weights = [(0, 0, 0, 0)], [(0.0, 0.0)]  # The first items give the lists their types.
    for node in range(nodes):
        for end, ahead, more in ((node, opening[node], 0.0), (nodes, final[node], final[node])):
            for slot in range(_MOST_TOKENS if ahead < np.inf else 0):
                total, own, graph = costs[node, slot]
                if total + ahead <= limit:
                    began, prefix, stop = tokens[node, slot]
                    arcs.append((began, end, prefix, stop))
                    weights.append((own + more, graph + more))
    return np.array(arcs[1:]), np.array(weights[1:]), np.array(prefixes)
