"""The order in which the report offers utterances for correction."""

import numpy as np
import pytest

from cribless.annotations.tiers import Passage
from cribless.decoding.ctm import Token
from cribless.report.priority import teaching_order


def said(text, confidence=0.3, seconds=2.0):
    return Passage(0, seconds, text, tuple(Token(word, 0, 1, confidence) for word in text.split()))


def test_a_repeat_gives_way_to_something_new():
    assert teaching_order([said("kata mesi"), said("kata mesi"), said("lupo rine", 0.35)]) == [0, 2, 1]


def test_a_doubt_that_recurs_comes_before_a_lone_one():
    assert teaching_order([said("lupo"), said("kata"), said("kata", 0.6, 9.0)])[0] == 1


def test_what_is_sure_or_has_no_confidence_is_not_offered():
    assert teaching_order([said("kata", 1.0), said("kata", None), said("kata")]) == [2]


@pytest.mark.parametrize("seed", range(5))
def test_each_choice_adds_the_most_for_its_seconds(seed):
    def value(chosen):
        def doubt(run, among):
            return sum((1 - w.confidence) * (run in f" {w.text} ") for p in among for w in p.words)

        return sum(doubt(run, passages) ** 0.5 * (1 - 0.5 ** doubt(run, chosen)) for run in runs)

    random, words = np.random.default_rng(seed), ["kat", "kam", "mesi", "mes", "lu", "lupo"]
    passages = [
        said(" ".join(random.choice(words, 3)), random.random(), random.uniform(1, 9)) for _ in range(8)
    ]
    runs = {f" {word} "[n : n + 3] for word in words for n in range(len(word))}
    order = [passages[place] for place in teaching_order(passages)]
    for n, choice in enumerate(order):
        assert choice == max(
            order[n:], key=lambda p: (value([*order[:n], p]) - value(order[:n])) / (p.end + 2)
        )
