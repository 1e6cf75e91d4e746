import numpy as np
import pytest

from cribless.decoding.length import penalty_for


@pytest.mark.parametrize("seed", range(20))
def test_the_penalty_gives_the_wanted_length(seed):
    random = np.random.default_rng(seed)
    slope, right = random.uniform(0.02, 0.15), random.uniform(-1.5, 1.5)

    def length_at(penalty):
        return round(10_000 * (1 + 0.4 * np.tanh(slope * (penalty - right) / 0.4)))

    assert length_at(penalty_for(length_at, 10_000, 0.0, may_grow=False)) == pytest.approx(10_000, rel=0.01)
    grown = penalty_for(length_at, 10_000, 0.0, may_grow=True)
    assert length_at(grown) >= 9900 and (right > 0 or grown == 0)


@pytest.mark.parametrize(
    ("at_first", "length"),
    [(10_200, 10_200), (9_800, 10_000), (9_650, 9_650), (9_300, 9_700)],
    ids=["longer", "easily held", "a little lost", "no more lost than allowed"],
)
def test_letters_are_given_up_only_if_a_gentle_penalty_does_not_keep_them(at_first, length):
    def length_at(penalty):
        return round(at_first + 400 * penalty)

    assert length_at(penalty_for(length_at, 10_000, 0.0, may_grow=True, may_lose=0.03)) == length


def test_a_length_that_cannot_be_reached_keeps_the_penalty_in_bounds():
    assert penalty_for(lambda penalty: round(500 + 10 * penalty), 1000, -0.3, may_grow=False) == 1.7
    assert penalty_for(lambda _: 0, 0, -0.3, may_grow=True) == -0.3
