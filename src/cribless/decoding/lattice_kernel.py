"""From the edges of a beam search to a pruned lattice with posteriors."""

import numba
import numpy as np

from cribless.decoding.lang import BOUNDARY_LABEL

_compiled = numba.njit(cache=True, nogil=True, error_model="numpy")


@_compiled
def prune(
    reached: np.ndarray, edges: np.ndarray, edge_starts: np.ndarray, final: np.ndarray, beam: float
) -> np.ndarray:
    """Which edges lie on a path that costs at most `beam` more than the best.

    `reached` and `final` hold each node's costs from the start and of stopping there.
    """
    onward, limit = final.copy(), (reached + final).min() + beam
    kept = np.zeros(len(edges), np.bool_)
    for group in range(len(edge_starts) - 2, -1, -1):
        changed = True
        while changed:
            changed = False
            for number in range(edge_starts[group + 1] - 1, edge_starts[group] - 1, -1):
                edge = edges[number]
                cost = edge.cost + onward[edge.target]
                if reached[edge.source] + cost <= limit:
                    kept[number] = True
                    if cost < onward[edge.source]:
                        onward[edge.source] = cost
                        changed = group % 2 == 1  # A frame's epsilons come in no particular order.
    return kept


@_compiled
def topological_order(source: np.ndarray, target: np.ndarray, nodes: int) -> np.ndarray:
    """An order of the edges in which each follows all that lead to it. They come sorted by source."""
    first, waiting = np.searchsorted(source, np.arange(nodes + 1)), np.bincount(target, minlength=nodes)
    ready, order = [node for node in range(nodes) if not waiting[node]], []
    while ready:
        node = ready.pop()
        for edge in range(first[node], first[node + 1]):
            order.append(edge)
            waiting[target[edge]] -= 1
            if not waiting[target[edge]]:
                ready.append(np.int64(target[edge]))
    return np.array(order, np.int64)


@_compiled
def log_totals(
    source: np.ndarray, target: np.ndarray, cost: np.ndarray, final: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The log weight of the paths to each node, and of those from it, given what `posteriors` is."""
    alpha, beta = np.full(len(final), -np.inf), -final
    alpha[0] = 0.0
    for edge in range(len(source)):
        alpha[target[edge]] = np.logaddexp(alpha[target[edge]], alpha[source[edge]] - cost[edge])
    for edge in range(len(source) - 1, -1, -1):
        beta[source[edge]] = np.logaddexp(beta[source[edge]], beta[target[edge]] - cost[edge])
    return alpha, beta


@_compiled
def posteriors(
    source: np.ndarray, target: np.ndarray, cost: np.ndarray, final: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The posterior of each edge, (edges,), and of stopping at each node, (nodes,).

    The edges must come in topological order from node 0, and the costs are in nats.
    """
    alpha, beta = log_totals(source, target, cost, final)
    return np.exp(alpha[source] - cost + beta[target] - beta[0]), np.exp(alpha - final - beta[0])


@_compiled
def merge_along(source: np.ndarray, target: np.ndarray, nodes: int) -> np.ndarray:
    """For each node, the first of the chain of these edges that it lies on."""
    head = np.arange(nodes)
    for edge in range(len(source)):
        head[target[edge]] = head[source[edge]]
    return head


@_compiled
def node_frames(source: np.ndarray, target: np.ndarray, label: np.ndarray, nodes: int) -> np.ndarray:
    """How many frames lie before each node."""
    frames = np.zeros(nodes, np.int64)
    for edge in range(len(source)):
        frames[target[edge]] = frames[source[edge]] + (label[edge] > 0)
    return frames


@_compiled
def word_posterior(
    edges: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    frames: np.ndarray,
    posterior: tuple[np.ndarray, np.ndarray, np.ndarray],
    spelling: np.ndarray,
    frame: int,
) -> float:
    """The share of the paths on which the word that covers `frame` has this spelling.

    An edge has its source, its target, the letter that it begins or 0, and whether it begins a word, and ends
    the one before. `posterior` is that of each edge, of each node, and of stopping at each node.
    """
    (source, target, letter, opens, closes), (passing, reaching, stopping) = edges, posterior
    length, total = len(spelling), 0.0
    spelt = np.zeros((len(frames), length + 1))  # Given a node, the chance that k letters have just matched.
    for edge in range(len(source)):
        here, there = source[edge], target[edge]
        if not passing[edge]:
            continue
        share = passing[edge] / reaching[there]
        if closes[edge]:
            if frames[here] > frame:
                total += spelt[here, length] * passing[edge]
            elif opens[edge] and letter[edge] == spelling[0]:
                spelt[there, 1] += share
        elif letter[edge]:
            for matched in range(1, length):
                if letter[edge] == spelling[matched]:
                    spelt[there, matched + 1] += spelt[here, matched] * share
        else:
            for matched in range(1, length + 1):
                spelt[there, matched] += spelt[here, matched] * share
    return total + (spelt[:, length] * stopping).sum()


@_compiled
def stretch_posterior(
    edges: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    frames: np.ndarray,
    posterior: tuple[np.ndarray, np.ndarray, np.ndarray],
    spelling: np.ndarray,
    frame: int,
) -> float:
    """How often, over the paths, these letters follow one another and cover `frame`, in a word or across two.

    The arguments are those of `word_posterior`. A letter lasts until the next one begins.
    """
    (source, target, letter, _, _), (passing, reaching, stopping) = edges, posterior
    length, total = len(spelling), 0.0
    spelt = np.zeros((len(frames), length + 1))
    for edge in range(len(source)):
        here, there = source[edge], target[edge]
        if not passing[edge]:
            continue
        share = passing[edge] / reaching[there]
        if letter[edge] > BOUNDARY_LABEL:
            spelt[here, 0] = frames[here] <= frame
            if frames[here] > frame:
                total += spelt[here, length] * passing[edge]
            for matched in range(length):
                if letter[edge] == spelling[matched]:
                    spelt[there, matched + 1] += spelt[here, matched] * share
        else:
            for matched in range(1, length + 1):
                spelt[there, matched] += spelt[here, matched] * share
    return total + (spelt[:, length] * stopping).sum()
