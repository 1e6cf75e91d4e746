"""Passes over a set of utterances: the E-step, and the best letters.

The kernels are imported where they are called. Numba is slow to load, and many tools only read channels.
"""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from cribless.decipher.channel import Channel
from cribless.decipher.letter_model import LetterGraph

_CHUNK = 16  # Fixed, so that sums are taken in the same order whatever the number of threads.


@dataclass(frozen=True)
class Expectation:
    """The result of an E-step."""

    counts: np.ndarray  # (letters, phones): how often each edit is expected, indexed as `Channel.lexical` is.
    log_likelihood: float  # In nats per phone, over the utterances that have a path.
    lost: int  # The utterances that have none.


def _expect(
    accumulate: Callable[[np.ndarray, np.ndarray], float],
    shape: tuple[int, ...],
    utterances: Sequence[np.ndarray],
    threads: int,
) -> Expectation:
    def chunk(first: int) -> tuple[np.ndarray, list[float]]:
        counts = np.zeros(shape)
        return counts, [accumulate(phones, counts) for phones in utterances[first : first + _CHUNK]]

    with ThreadPoolExecutor(threads) as pool:
        parts = list(pool.map(chunk, range(0, len(utterances), _CHUNK)))
    totals = np.concatenate([totals for _, totals in parts])
    found = np.isfinite(totals)
    length = np.array([len(phones) for phones in utterances])[found].sum()
    mean = totals[found].sum() / length if length else -math.inf
    return Expectation(np.sum([counts for counts, _ in parts], axis=0), mean, int((~found).sum()))


def expect_bigram(
    bigram: np.ndarray, channels: Sequence[Channel], utterances: Sequence[np.ndarray]
) -> list[Expectation]:
    """The exact E-step with a character bigram, for each channel. Each utterance is (phones,) of labels.

    `bigram` is from `bigram_matrix`. It runs in single precision on one core, and many channels cost little
    more than one.
    """
    from cribless.decipher import bigram_kernel

    weights = np.stack([channel.floored().weights().T for channel in channels], axis=2).astype(np.float32)
    weights, matrix = np.ascontiguousarray(weights), np.ascontiguousarray(bigram, np.float32)
    counts = np.zeros_like(weights)
    totals = np.sum([bigram_kernel.accumulate(matrix, weights, u, counts) for u in utterances], axis=0)
    means = totals / sum(map(len, utterances))
    return [
        Expectation(table.astype(np.float64), mean, 0) for table, mean in zip(counts.T, means, strict=True)
    ]


class Search:
    """Beam search through one language model. `beam` is in nats."""

    def __init__(self, graph: LetterGraph, beam: float, max_active: int, threads: int) -> None:
        self._graph, self._beam, self._max_active, self._threads = graph, beam, max_active, threads
        self._local = threading.local()

    def _compose(
        self, weights: np.ndarray, phones: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        """The nodes, the edges, each node's final weight, and the log of the factor taken out."""
        from cribless.decipher import search_kernel

        room = getattr(self._local, "room", None) or search_kernel.Trellis.sized(self._graph, 1 << 20)
        while True:
            last, nodes, edges, log_scale = search_kernel.compose(
                self._graph, weights, phones, math.exp(-self._beam), self._max_active, room
            )
            if edges >= 0:
                break
            room = search_kernel.Trellis.sized(self._graph, 2 * len(room.edges))
        self._local.room = room
        final = np.zeros(nodes)
        final[last:] = self._graph.arcs.final[room.nodes["state"][last:nodes]]
        if nodes and not final.any():  # The phones stop inside a word.
            final[last:] = 1e-6
        return room.nodes[:nodes], room.edges[:edges], final, log_scale

    def expect(self, channel: Channel, utterances: Sequence[np.ndarray]) -> Expectation:
        """The E-step over utterances, each (phones,) of labels, summed over the paths within the beam."""
        from cribless.decipher import search_kernel

        weights = channel.weights()

        def accumulate(phones: np.ndarray, counts: np.ndarray) -> float:
            nodes, edges, final, log_scale = self._compose(weights, phones)
            ends = np.flatnonzero(final)
            total = (nodes["alpha"][ends] * final[ends]).sum()
            if not total:
                return -math.inf
            search_kernel.accumulate(edges, nodes, final / total, counts)
            return log_scale + math.log(total)

        return _expect(accumulate, weights.shape, utterances, self._threads)

    def posteriors(self, channel: Channel, phones: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """One utterance's edges, the posterior of each, and that of stopping at each node.

        An edge has a `source`, a `target` and a `letter`, which may be 0. Paths begin at node 0.
        """
        from cribless.decipher import search_kernel

        weights = channel.weights()
        nodes, edges, final, _ = self._compose(weights, phones)
        final /= (nodes["alpha"] * final).sum() or 1.0
        search_kernel.accumulate(edges, nodes, beta := final.copy(), np.zeros_like(weights))
        passing = nodes["alpha"][edges["source"]] * edges["weight"] * beta[edges["target"]]
        return edges.copy(), passing, nodes["alpha"] * final

    def best_letters(self, channel: Channel, utterances: Sequence[np.ndarray]) -> list[list[int]]:
        """The letters' labels on each utterance's best path. An utterance with no path gets none."""
        from cribless.decipher import search_kernel

        weights = channel.weights()

        def one(phones: np.ndarray) -> list[int]:
            nodes, edges, final, _ = self._compose(weights, phones)
            return search_kernel.best_letters(edges, final).tolist() if len(nodes) else []

        with ThreadPoolExecutor(self._threads) as pool:
            return list(pool.map(one, utterances))
