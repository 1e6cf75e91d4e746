"""The aligner's searches, against OpenFst and brute force."""

from itertools import product

import numpy as np
import pytest
import pywrapfst as fst
from rapidfuzz.distance import LCSseq

from cribless.alignment.kernel import BARRED, NEVER, Chain, free_path
from cribless.alignment.timing import anchors, band_of, best_path

COLUMNS = 7


def random_case(seed):
    draw = np.random.default_rng(seed)
    lengths = draw.integers(1, 4, draw.integers(1, 7))
    is_seam = np.array([True, *(seam for n in lengths for seam in [False] * n + [True])])
    reads = draw.integers(0, COLUMNS - 1, (3, len(is_seam))).astype(np.uint32)
    reads[0, ~np.roll(is_seam, 1) | is_seam] = reads[1, ~np.roll(is_seam, 1) | is_seam]
    edge = np.where(draw.random(len(is_seam)) < 0.2, NEVER, draw.integers(0, 60, len(is_seam)))
    edge[[0, -1]] = 30
    costs = draw.integers(0, 100, (draw.integers(1, 30), COLUMNS)).astype(np.uint8)
    costs[:, :-1][draw.random((len(costs), COLUMNS - 1)) < 0.1] = BARRED
    return Chain(*reads, is_seam, edge, int(draw.integers(0, 9)), COLUMNS - 1), costs


def least_cost(chain, costs, path=None):
    """By OpenFst, over the chain as its docstring describes it. With a `path`, over that alone."""
    size, graph, sound = len(chain.is_seam), fst.VectorFst(), fst.VectorFst()
    graph.add_states(3 * size + 1)  # In a position, in its gap, and about to open its gap; then the end.
    seams, end = np.flatnonzero(chain.is_seam), 3 * size

    def arc(source, target, column=None, cost=0):
        place = target if target < size else -1
        label = 0 if column is None else 1 + int(column) + COLUMNS * (int(place) + 1)
        if cost < NEVER:
            graph.add_arc(int(source), fst.Arc(label, label, float(cost), int(target)))

    for j in range(size):
        arc(j, j, chain.further[j])
        if j:
            arc(j - 1, j, (chain.after_pause if chain.is_seam[j - 1] else chain.after_unit)[j])
    for j in seams:
        for source in {j, max(j - 1, 0)}:
            arc(source, 2 * size + j, cost=chain.edge[j])
        for source in (2 * size + j, size + j):
            arc(source, size + j, chain.anything)
        arc(size + j, j, chain.further[j], chain.edge[j])
        if j < size - 1:
            following = seams[seams > j][0]
            arc(size + j, size + following, cost=chain.skip * (following - j - 1))
            arc(size + j, j + 1, chain.after_pause[j + 1], chain.edge[j])
        if 0 < j < size - 1:
            arc(j - 1, j + 1, chain.after_unit[j + 1])
    for source, cost in ((size - 2, 0), (size - 1, 0), (2 * size - 1, chain.edge[-1])):
        arc(source, end, cost=cost)
    graph.set_start(0).set_final(end)
    sound.add_states(len(costs) + 1)
    for t, column in zip(*np.nonzero(costs != BARRED), strict=True):
        for place in range(-1, size) if path is None else [path[t]]:
            label = int(1 + column + COLUMNS * (place + 1))
            sound.add_arc(int(t), fst.Arc(label, label, float(costs[t, column]), int(t) + 1))
    both = fst.compose(sound.set_start(0).set_final(len(costs)), graph.arcsort())
    return float(fst.shortestdistance(both, reverse=True)[both.start()])


@pytest.mark.parametrize("trace_bytes", [1 << 20, 40])
def test_the_path_is_a_cheapest_one_whether_or_not_its_trace_fits(trace_bytes):
    kinds = set()
    for seed in range(60):
        chain, costs = random_case(seed)
        path = best_path(chain, costs, np.tile([0, len(chain.is_seam)], (len(costs), 1)), trace_bytes)
        assert least_cost(chain, costs, path) == least_cost(chain, costs)
        kinds.add((path.min() < 0, path.max() > 0))
    assert len(kinds) == 3  # Some paths are all gap, some have none, and some both.


def test_the_free_path_is_the_cheapest_of_all():
    for seed in range(10):
        first, further = np.random.default_rng(seed).integers(0, 50, (2, 6, 3)).astype(np.int32)
        units, begins = free_path(first, further)
        assert begins[0] and all(begins[1:] | (units[1:] == units[:-1]))
        assert np.where(begins, first[range(6), units], further[range(6), units]).sum() == min(
            sum(
                min(first[t, u], further[t, u]) if t and path[t - 1] == u else first[t, u]
                for t, u in enumerate(path)
            )
            for path in product(range(3), repeat=6)
        )


def test_the_anchors_are_a_longest_common_subsequence_of_runs():
    def runs(sequence):
        return [int("".join(map(str, sequence[n : n + 6])), 2) for n in range(len(sequence) - 5)]

    for seed in range(10):
        heard, written = np.random.default_rng(seed).integers(0, 2, (2, 200)).tolist()
        found, ours, theirs = anchors(heard, written), runs(heard), runs(written)
        assert len(found) == LCSseq.similarity(ours, theirs) and (np.diff(found, axis=0) > 0).all()
        assert all(ours[at] == theirs[place] for at, place in found)


def test_a_narrow_band_gives_the_path_of_the_whole_search_across_long_gaps():
    """Each third letter is misheard. 3,000 frames have no text, and 1,500 letters have no speech."""
    draw = np.random.default_rng(0)
    is_seam = np.arange(6 * 1200 + 1) % 6 == 0
    labels = np.where(is_seam, 0, draw.integers(1, 20, len(is_seam)))
    written = labels[~is_seam]
    heard = np.concatenate([written[:1000], draw.integers(1, 20, 3000), written[1000:3000], written[4500:]])
    said = heard.copy()
    heard = np.where(draw.random(len(heard)) < 1 / 3, draw.integers(1, 20, len(heard)), heard)
    costs = np.full((len(heard), 21), 90, np.uint8)
    costs[range(len(heard)), said], costs[range(len(heard)), heard], costs[:, 20] = 20, 0, 30
    chain = Chain(*[labels.astype(np.uint32)] * 3, is_seam, np.full(len(is_seam), 150), 2, 20)
    band = band_of(heard, written, is_seam)
    path = best_path(chain, costs, band, 1 << 20)
    assert np.diff(band).mean() < len(is_seam) / 2 and (path[1010:3990] == -1).all()
    assert (path == best_path(chain, costs, np.tile([0, len(is_seam)], (len(heard), 1)))).all()
