"""Which words to ask a speaker for: submodular selection (the thesis, section 5.3).

The words chosen maximise f(Z) = Σ C(u) (1 - η^-m(u, Z)), equation 5.14. Each u is a character n-gram, C is
its share of the language's n-grams, and m is its count in Z.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from cribless.lexicon.selection_kernel import greedy

ETA = 8.0
ORDERS = (1, 2, 3, 4)
LENGTH_COST = 0.25  # r of equation 5.15, for a budget in words.


class Selection(NamedTuple):
    places: list[int]
    gains_computed: int


def ngram_counts(words: Sequence[str], orders: Sequence[int] = ORDERS) -> scipy.sparse.csr_array:
    """(words, n-grams). A word's edges count as a character, though not alone."""
    points = np.frombuffer(f"\n{chr(10).join(words)}\n".encode("utf-32-le"), np.uint32)
    is_edge, characters = points == ord("\n"), np.unique(points, return_inverse=True)[1]
    owner = np.cumsum(is_edge, dtype=np.int32) - 1
    starts, keys, total, rows, columns = np.arange(len(points) - 1), characters[:-1], 0, [], []
    for order in range(1, max(orders) + 1):
        if order > 1:
            goes_on = ~is_edge[starts + order - 2] if order > 2 else slice(None)
            starts = starts[goes_on]
            longer = keys[goes_on] * (characters.max() + 1) + characters[starts + order - 1]
            keys = np.unique(longer, return_inverse=True)[1]
        if order in orders:
            counted = ~is_edge[starts] if order == 1 else slice(None)
            rows.append(owner[starts][counted])
            columns.append((total + keys[counted]).astype(np.int32))
            total += keys.max(initial=0) + 1
    places = np.concatenate(rows), np.concatenate(columns)
    return scipy.sparse.csr_array((np.ones(len(places[0]), np.float32), places), shape=(len(words), total))


def maximise(
    counts: scipy.sparse.csr_array,
    weights: np.ndarray,
    costs: np.ndarray,
    budget: int,
    sizes: np.ndarray | None = None,
    lazy: bool = True,
) -> Selection:
    """Greedily, by gain over cost, while the sizes fit the budget. Without `sizes`, each word's is 1."""
    sizes = np.ones(len(costs), np.int64) if sizes is None else sizes.astype(np.int64)
    shares, worth = 1 - np.float32(ETA) ** -counts.data, weights.astype(np.float64) / (weights.sum() or 1.0)
    first, features = counts.indptr.astype(np.uint64), counts.indices.astype(np.uint32)
    budget = min(budget, int(sizes.sum()))
    chosen, computed = greedy(first, features, shares, worth, costs.astype(np.float64), sizes, budget, lazy)
    return Selection(chosen.tolist(), computed)


def select_words(
    words: Sequence[str],
    budget: int,
    frequencies: Sequence[float] | None = None,
    in_letters: bool = False,
    length_cost: float = LENGTH_COST,
) -> list[int]:
    """The places of the chosen words, best first. The words must be folded, and none may be empty."""
    counts, lengths = ngram_counts(words), np.array([len(word) for word in words])
    weights = counts.T @ (np.ones(len(words)) if frequencies is None else np.array(frequencies))
    return maximise(counts, weights, lengths**length_cost, budget, lengths if in_letters else None).places
