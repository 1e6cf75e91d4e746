"""The clustered tree that turns mono-graphemes into bi-graphemes (Young, Odell and Woodland, 1994).

Each unit is a root. A node splits by a question about the unit before, where that most raises the likelihood
of the unit's first frames under diagonal Gaussians. Statistics are rows of counts, sums and squares.
"""

import heapq
from collections.abc import Iterable

import numpy as np

from cribless.decoding.lang import BOUNDARY_LABEL
from cribless.decoding.topology import graph_labels, num_outputs

_MIN_FRAMES = 40
_VARIANCE_FLOOR = 0.05  # Features have unit variance.


def gather(
    aligned: Iterable[tuple[np.ndarray, np.ndarray]], num_labels: int
) -> dict[tuple[int, int], np.ndarray]:
    """Sum the statistics, (3, dimension), of the first frames of each pair (unit before, unit).

    `aligned` has each utterance's graph labels, (frames,), and features, (frames, dimension).
    """
    units, before, _ = graph_labels(num_labels)
    statistics: dict[tuple[int, int], np.ndarray] = {}
    for labels, features in aligned:
        moments = np.stack([np.ones_like(features), features, features**2], axis=1)
        for frame in np.flatnonzero(before[labels]):
            pair = int(before[labels[frame]]), int(units[labels[frame]])
            statistics[pair] = statistics.get(pair, 0.0) + moments[frame].astype(np.float64)
    return statistics


def _log_likelihood(statistics: np.ndarray) -> np.ndarray:
    count, total, squares = np.moveaxis(statistics, -2, 0)
    some = np.maximum(count, 1e-9)
    return -0.5 * (count * np.log(np.maximum(squares / some - (total / some) ** 2, _VARIANCE_FLOOR))).sum(-1)


def _questions(by_unit: np.ndarray) -> np.ndarray:
    """Sets of units, a row each: every unit alone, and each cluster on the way to merging them by sound."""
    members = np.eye(len(by_unit), dtype=bool)
    questions, heard = list(members), by_unit[:, 0, 0] > 0
    members, clusters = members[heard], by_unit[heard]
    while len(clusters) > 2:
        alone, rarest = _log_likelihood(clusters), clusters[:, 0, 0].argmin()
        loss = alone + alone[rarest] - _log_likelihood(clusters + clusters[rarest])
        loss[rarest] = np.inf
        nearest = loss.argmin()
        clusters[nearest] += clusters[rarest]
        members[nearest] |= members[rarest]
        questions.append(members[nearest].copy())
        members, clusters = np.delete(members, rarest, 0), np.delete(clusters, rarest, 0)
    return np.array(questions)


def grow(statistics: dict[tuple[int, int], np.ndarray], num_labels: int, leaves: int) -> np.ndarray:
    """Grow the tree, (units, units): `tree[before, unit]` is the network's output for a first frame.

    It has at most `leaves` leaves, but at least one for each unit.
    """
    tree = np.tile(2 * np.arange(num_labels) - 2, (num_labels, 1)).clip(0)
    if not statistics:
        return tree
    by_unit = np.zeros((num_labels, *next(iter(statistics.values())).shape))
    for (_, unit), moments in statistics.items():
        by_unit[unit] += moments
    questions = _questions(by_unit)
    splits: list[tuple[float, int, int, int]] = []

    def consider(unit: int, output: int) -> None:
        if contexts := [
            b for b in np.flatnonzero(tree[:, unit] == output).tolist() if (b, unit) in statistics
        ]:
            moments = np.array([statistics[b, unit] for b in contexts])
            yes, whole = np.tensordot(questions[:, contexts], moments, 1), moments.sum(axis=0)
            gain = _log_likelihood(yes) + _log_likelihood(whole - yes) - _log_likelihood(whole)
            gain[np.minimum(yes, whole - yes)[:, 0, 0] < _MIN_FRAMES] = 0.0
            if gain.max() > 0:
                heapq.heappush(splits, (-gain.max(), unit, output, int(gain.argmax())))

    roots = range(BOUNDARY_LABEL + 1, num_labels)
    for unit in roots:
        consider(unit, tree[0, unit])
    for new in range(num_outputs(num_labels), num_outputs(num_labels) + leaves - len(roots)):
        if not splits:
            break
        _, unit, output, question = heapq.heappop(splits)
        tree[questions[question] & (tree[:, unit] == output), unit] = new
        consider(unit, output)
        consider(unit, new)
    return tree
