import numpy as np
import pytest
from helpers import run, write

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


@pytest.mark.parametrize(
    ("after", "shrunk"), [("u ab cd ef gh", "false"), ("u ab cd ef", "true"), ("u", "true")]
)
def test_shrinking_is_judged_on_the_utterances_that_both_rounds_have(tmp_path, after, shrunk):
    before = write(tmp_path / "before", "u abcde fghij\ncorrected klmno\n")
    assert run("local/check_shrunk.py", before, write(tmp_path / "after", after)).stdout.strip() == shrunk


@pytest.mark.parametrize(("words", "change", "settled"), [("fghij", 0, "true"), ("fghik", 10, "false")])
def test_an_utterance_that_a_correction_has_replaced_is_no_change(tmp_path, words, change, settled):
    before = write(tmp_path / "before", "u abcde\nv fghij\nreplaced klmno\n")
    after = write(tmp_path / "after", f"u abcde\nv {words}\ncorrection klmno\n")
    result = run("local/check_settled.py", "--max-change", "6", before, after)
    assert f" {change}.0% of the letters changed" in result.stderr
    assert result.stdout.strip() == settled
