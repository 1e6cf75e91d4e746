"""The E-step against X ∘ L ∘ A ∘ G, built whole in OpenFst's log semiring."""

import math

import numpy as np
import pytest
import pywrapfst as fst
from helpers import total_weight

from cribless.decipher import search_kernel
from cribless.decipher.baum_welch import Search, expect_bigram
from cribless.decipher.channel import Channel
from cribless.decipher.key import Key, decipher_lattices
from cribless.decipher.letter_model import bigram_matrix, letter_graph, ngram_graph
from cribless.decipher.options import Schedule
from cribless.decipher.schedule import training_sample
from cribless.decoding.arcs import to_arcs
from cribless.decoding.supervision import linear_acceptor
from cribless.decoding.word_graph import make_lang
from cribless.lm.kneser_ney import estimate
from cribless.text.words import spell

UNITS = ["<eps>", "<sp>", "a", "b", "c"]
PHONES = 5
TEXT = [s.split() for s in ["ab ca", "a ab b", "cab a", "ca ab a", "b b cab"]]


def edit_transducer(weights):
    """L ∘ A. States: 0 after a substitution, 2 after another edit, + 1 after an unheard boundary."""
    graph = fst.VectorFst()
    graph.add_states(4)
    for state in range(4):
        graph.set_final(state)
        for (letter, phone), weight in np.ndenumerate(weights):
            if letter and phone:
                target = 0
            elif letter == 1:
                target = state + 1 if state in (0, 2) else None
            else:
                target = 2 if state < 2 else None
            if weight and target is not None:
                graph.add_arc(state, fst.Arc(phone, letter, -math.log(weight), target))
    return graph.set_start(0).arcsort("ilabel")


def letter_acceptor(model):
    """A state for every possible history, with probabilities looked up by the back-off rule."""

    def cost(ngram):
        if ngram in model.log_probs[len(ngram) - 1]:
            return -math.log(10) * model.log_probs[len(ngram) - 1][ngram]
        return -math.log(10) * model.backoffs.get(ngram[:-1], 0) + cost(ngram[1:])

    graph, waiting = fst.VectorFst(), [("<s>",)]
    state = {waiting[0]: graph.add_state()}
    for history in waiting:
        graph.set_final(state[history], cost((*history, "</s>")))
        for label, letter in enumerate(UNITS[1:], 1):
            after = (*history, letter)[1 - len(model.log_probs) :]
            if after not in state:
                state[after] = graph.add_state()
                waiting.append(after)
            graph.add_arc(state[history], fst.Arc(label, label, cost((*history, letter)), state[after]))
    return graph.set_start(0)


def composed(phones, weights, grammar):
    return fst.compose(fst.compose(linear_acceptor(phones.tolist()), edit_transducer(weights)), grammar)


def openfst_expectation(phones, weights, grammar):
    graph = fst.arcmap(composed(phones, weights, grammar), map_type="to_log")
    before, after = ([float(w) for w in fst.shortestdistance(graph, 1e-9, reverse=r)] for r in (False, True))
    counts, total = np.zeros_like(weights), total_weight(graph)
    for state in graph.states():
        for arc in graph.arcs(state):
            cost = before[state] + float(arc.weight) + after[arc.nextstate]
            counts[arc.olabel, arc.ilabel] += math.exp(-cost - total)
    counts[0, 0] = 0  # Back-off is no edit.
    return counts, total / len(phones)


def case(seed):
    random = np.random.default_rng(seed)
    return Channel.random(len(UNITS), PHONES, random), random.integers(1, PHONES, random.integers(1, 9))


def check(expectation, phones, channel, grammar):
    counts, log_likelihood = openfst_expectation(phones, channel.weights(), grammar)
    assert expectation.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    np.testing.assert_allclose(expectation.counts, counts, atol=1e-3)


def unpruned(graph, threads=1):
    return Search(graph, beam=200, max_active=10**6, threads=threads)


@pytest.mark.parametrize("seed", range(6))
def test_bigram_kernel(seed):
    model, phones = estimate(map(spell, TEXT), 2), case(seed)[1]
    channels = [case(seed + n)[0] for n in range(1 + seed)]
    found = expect_bigram(bigram_matrix(model, UNITS), channels, [phones])
    for expectation, channel in zip(found, channels, strict=True):
        check(expectation, phones, channel, letter_acceptor(model))


@pytest.mark.parametrize("order", [2, 3, 4, 5])
@pytest.mark.parametrize("seed", range(3))
def test_character_models(order, seed):
    model, (channel, phones) = estimate(map(spell, TEXT), order), case(seed)
    check(
        unpruned(ngram_graph(model, UNITS)).expect(channel, [phones]), phones, channel, letter_acceptor(model)
    )


@pytest.mark.parametrize("seed", range(6))
def test_word_model_and_its_best_path(seed, tmp_path):
    lang, (channel, phones) = make_lang(estimate(TEXT, 3), tmp_path, open_vocabulary=seed % 2), case(seed)
    grammar, search = lang.graph.copy().project("input"), unpruned(letter_graph(to_arcs(lang.graph)))
    check(search.expect(channel, [phones]), phones, channel, grammar)
    best = (
        fst.shortestpath(composed(phones, channel.weights(), grammar)).project("output").rmepsilon().topsort()
    )
    assert search.best_letters(channel, [phones]) == [to_arcs(best).label.tolist()]


def test_em_never_lowers_the_likelihood():
    bigram, channel = bigram_matrix(estimate(map(spell, TEXT), 2), UNITS), case(0)[0]
    utterances, scores = [case(seed)[1] for seed in range(40)], []
    for _ in range(15):
        (expectation,) = expect_bigram(bigram, [channel], utterances)
        channel = Channel.from_counts(expectation.counts)
        scores.append(expectation.log_likelihood)
    assert np.diff(scores).min() > -1e-6 and scores[-1] > scores[0]


def test_neither_threads_nor_room_change_the_result(monkeypatch):
    graph, channel = ngram_graph(estimate(map(spell, TEXT), 4), UNITS), case(0)[0]
    utterances = [case(seed)[1] for seed in range(50)]
    expected = unpruned(graph).expect(channel, utterances)
    sized = search_kernel.Trellis.sized
    monkeypatch.setattr(
        search_kernel.Trellis, "sized", lambda g, edges: sized(g, 7 if edges == 1 << 20 else edges)
    )
    np.testing.assert_array_equal(
        unpruned(graph, threads=3).expect(channel, utterances).counts, expected.counts
    )


def test_smoothing_is_equation_5_and_undoes_pruning():
    channel = Channel.random(12, 8, np.random.default_rng(0))
    pruned = channel.pruned(2)
    assert (pruned.lexical[2:, 2:] > 0).sum() <= 10 * 2 + 6 and (pruned.lexical[2:, 2:] > 0).any(axis=0).all()
    smoothed = pruned.smoothed(0.9).lexical
    np.testing.assert_allclose(smoothed[2:, 2:], 0.9 * pruned.lexical[2:, 2:] + 0.1 / 7)
    np.testing.assert_allclose(smoothed.sum(axis=1), 1)
    assert not smoothed[2:, 1].any(), "a pause is never a letter"


def test_a_sharpened_channel_raises_the_odds_and_keeps_the_deletions():
    channel = Channel.random(6, 7, np.random.default_rng(0))
    before, after = channel.lexical, channel.sharpened(2).lexical
    np.testing.assert_allclose(after[2:, 2] / after[2:, 3], (before[2:, 2] / before[2:, 3]) ** 2)
    np.testing.assert_allclose(after.sum(axis=1), 1)
    assert (after[:, 0] == before[:, 0]).all() and (after[:2] == before[:2]).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_lattice_gives_each_spelling_its_posterior(seed, tmp_path, monkeypatch):
    lang, (channel, phones) = make_lang(estimate(TEXT, 3), tmp_path), case(seed)
    phones, grammar = phones[:3].clip(2), lang.graph.copy().project("input")
    key, graph = Key(UNITS, ["", "sil", *"xyz"], channel), letter_graph(to_arcs(lang.graph))
    monkeypatch.setattr("cribless.decipher.key.word_search", lambda words, _: unpruned(words))
    said = {"u": [key.phones[phone] for phone in phones]}
    whole, narrow = (decipher_lattices(key, graph, said, beam).acceptors["u"] for beam in (40.0, 0.1))
    every = composed(phones, channel.weights(), grammar)
    for words in (["a"], ["ab"], ["b", "a"], ["cab"]):
        path = linear_acceptor(UNITS.index(unit) for unit in spell(words))
        found, expected = fst.compose(whole, path), fst.compose(every, path)
        assert bool(found.num_states()) == bool(expected.num_states())
        if found.num_states():
            assert total_weight(found) == pytest.approx(
                total_weight(expected) - total_weight(every), abs=1e-3
            )
    assert total_weight(whole) == pytest.approx(0, abs=1e-3) and 0 < narrow.num_states() < whole.num_states()


def test_the_sample_may_be_the_shortest_utterances():
    utterances = [np.ones(size, int) for size in (9, 2, 7, 3)]
    assert list(map(len, training_sample(utterances, Schedule(shortest=3)))) == [2, 3, 7]
