import numpy as np
import pytest

from cribless.annotations.tiers import Interval
from cribless.corrections.edits import _Timeline


@pytest.mark.parametrize("seed", range(5))
def test_the_timeline_finds_what_going_through_every_interval_does(seed):
    random = np.random.default_rng(seed)
    starts, lengths = (
        random.integers(0, 100, 200),
        random.choice([0, 1, 2, 3, 40], 200, p=[0.1, 0.4, 0.3, 0.19, 0.01]),
    )
    intervals = [
        Interval(start, start + length, str(n))
        for n, (start, length) in enumerate(zip(starts, lengths, strict=True))
    ]
    timeline = _Timeline(intervals)
    for span in intervals:
        assert timeline.overlapping(span) == [other for other in intervals if other.overlap(span) > 0]
        middles = {other for other in intervals if span.start <= (other.start + other.end) / 2 < span.end}
        assert middles <= set(timeline.near(span))


def test_a_search_of_a_long_tier_looks_at_few_intervals():
    timeline = _Timeline([Interval(n, n + 1, "") for n in range(50_000)])
    assert len(timeline.near(Interval(25_000, 25_003, ""))) <= 5
