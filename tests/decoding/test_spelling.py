import math

import numpy as np
import pytest
import pywrapfst as fst
from helpers import Language

from cribless.decoding.arcs import build_fst
from cribless.decoding.lang import unit_table
from cribless.decoding.spelling import spelling_cost, spelling_loop, spelling_model, spelling_order
from cribless.decoding.supervision import linear_acceptor
from cribless.text.words import BOUNDARY


def test_words_of_recurring_parts_get_a_higher_order_than_random_ones():
    random, letters = np.random.default_rng(0), list("abcdef")
    parts = [["".join(random.choice(letters, 6)) for _ in range(25)] for _ in range(3)]
    built = sorted({"".join(map(random.choice, parts)) for _ in range(2000)})
    loose = sorted({"".join(random.choice(letters, 18)) for _ in range(2000)})
    assert spelling_order(list(map(list, loose))) == 4 and spelling_order(list(map(list, built))) >= 6
    assert spelling_order([["a"], ["b"]]) == 4


def test_the_loop_spells_any_word_at_about_the_models_cost():
    words = Language(0, words=400).words
    known, units = list(map(list, words[:300])), unit_table("".join(words))
    rows = spelling_loop(known, units, 0.2, 7, 1)
    loop = build_fst(0, rows, np.append(0.0, np.full(int(rows[:, [0, 4]].max()), np.inf))).arcsort("ilabel")
    model, gaps = spelling_model(known), []
    for word in [*words[300:], "řřk"]:
        path = fst.shortestpath(fst.compose(linear_acceptor(map(units.index, [*word, BOUNDARY])), loop))
        assert [a.olabel for state in path.states() for a in path.arcs(state) if a.olabel] == [7]
        cost = float(fst.shortestdistance(path, reverse=True)[path.start()]) + math.log(0.2)
        gaps.append(spelling_cost(model, word) - cost)
    # A path may back off where the model need not, so it can only be cheaper.
    assert min(gaps) == pytest.approx(0, abs=1e-3) and np.mean(gaps) < 0.5
