"""The search for near spellings, against trying every stretch of the text."""

from functools import cache

import numpy as np
import pytest

from cribless.spotting.near import EDIT, INSIDE, MARK, Text


def base(unit):
    return (unit + 1) // 2  # Units 1 and 2 differ only in a mark, and so do 3 and 4.


@cache
def distance(term, written):
    if not term or not written:
        return EDIT * (len(term) + len(written))
    replaced = 0 if term[0] == written[0] else MARK if base(term[0]) == base(written[0]) else EDIT
    return min(
        replaced + distance(term[1:], written[1:]),
        EDIT + distance(term[1:], written),
        EDIT + distance(term, written[1:]),
    )


@pytest.mark.parametrize("seed", range(40))
def test_each_end_gets_the_cheapest_and_then_shortest_match(seed):
    random = np.random.default_rng(seed)
    units = random.choice(6, random.integers(1, 40), p=[0.05, *[0.19] * 5])
    is_edge = random.random(len(units) + 1) < 0.3
    term = tuple(random.integers(1, 7, random.integers(1, 9)).tolist())
    limit, wanted = int(random.integers(0, EDIT * len(term))), []
    for end in range(len(units) + 1):
        cost, length = min(
            (distance(term, written) + INSIDE * (2 - int(is_edge[start]) - int(is_edge[end])), end - start)
            for start in range(end + 1)
            if 0 not in (written := tuple(units[start:end].tolist()))
        )
        wanted += [[end - length, end, cost]] * (cost <= limit)
    found = Text(units, base(units), is_edge).matches([(unit, base(unit)) for unit in term], limit)
    assert found.T.tolist() == wanted
