"""Word lattices, confusion networks and rescoring, against sums over every path."""

import math
from collections import defaultdict

import numpy as np
import pytest

from cribless.confidence.networks import confusion_network
from cribless.confidence.rescore import Rescorer
from cribless.confidence.word_lattice import ARC, WordLattice, alternatives, load_lattices, save_lattices
from cribless.decoding.decoder import Decoder, make_graph
from cribless.decoding.options import SearchOptions
from cribless.decoding.search import Spoken
from cribless.decoding.word_graph import make_lang
from cribless.errors import InputError
from cribless.lm.interpolate import ngrams_in, probability
from cribless.lm.kneser_ney import estimate

TEXTS = [["ab", "a"], ["b", "ab", "ba"], ["a", "a"]], [["ba", "b"], ["aa", "ab", "a"], ["b", "b", "b"]]
BEAM = 3.5


def decoded(folder, seed, open_vocabulary):
    lang = make_lang(estimate(TEXTS[0], 3), folder, open_vocabulary)
    make_graph(lang, folder)
    outputs = 1.5 * np.eye(6)[[0, 2, 3, 4, 5, 2, 3, 0]] + np.random.default_rng(seed).normal(size=(8, 6))
    options = SearchOptions(beam=1000.0, confidence_beam=BEAM)
    found = Decoder(folder, options, confidences=True).decode(outputs.astype(np.float32), 1.0)
    return found, WordLattice.from_frames(found.lattice, lang.units, BEAM), lang.units


def paths(source, target, final, node=0):
    if np.isfinite(final[node]):
        yield []
    for edge in np.flatnonzero(source == node):
        yield from ([edge, *rest] for rest in paths(source, target, final, target[edge]))


def word_paths(lattice):
    """Each path's arcs, its words and its cost."""
    source, target, cost, final = lattice.edges(1.0)
    for path in paths(source, target, final):
        yield path, tuple(lattice.words[w] for w in lattice.arcs["word"][path] if w), cost[path].sum()


def cheapest(pairs):
    costs = {}
    for words, cost in pairs:
        costs[words] = min(cost, costs.get(words, math.inf))
    return costs


@pytest.mark.parametrize("seed", range(8))
def test_the_words_have_the_costs_and_times_of_the_frames(tmp_path, seed):
    found, words, units = decoded(tmp_path, seed, seed % 2)
    frames = found.lattice

    def said(path):
        labels = frames.label[path]
        heard = Spoken.along(labels[labels > 0], len(units))
        return tuple(
            "".join(units[u] for u in w) for w in np.split(heard.units, heard.word_starts[1:-1]) if len(w)
        )

    every = paths(frames.source, frames.target, frames.final)
    expected = cheapest((said(p), frames.cost[p].sum() + frames.final[frames.target[p[-1]]]) for p in every)
    expected = {said: cost for said, cost in expected.items() if cost < min(expected.values()) + BEAM - 1e-3}
    costs = cheapest((said, cost) for _, said, cost in word_paths(words))
    assert len(expected) > 1 and {said: costs[said] for said in expected} == pytest.approx(expected, abs=1e-4)
    best = [(words.words[a["word"]], a["start"], a["stop"]) for a in words.arcs[words.best_path()]]
    assert best == [(token.text, token.start, token.end) for token in found.tokens]


@pytest.mark.parametrize("seed", range(8))
def test_posteriors_and_networks_are_sums_over_every_path(tmp_path, seed):
    lattice, scale = decoded(tmp_path, seed, seed % 2)[1], 0.7
    every = [(path, words, math.exp(-scale * cost)) for path, words, cost in word_paths(lattice)]
    total, by_arc, by_word = sum(p for *_, p in every), np.zeros(len(lattice.arcs)), defaultdict(float)
    for path, words, weight in every:
        by_arc[path] += weight / total
        for word in words:
            by_word[word] += weight / total
    assert lattice.posteriors(scale) == pytest.approx(by_arc)

    network = confusion_network(lattice, scale)
    assert all(sum(slot.posteriors.values()) == pytest.approx(1) for slot in network)
    assert {w: sum(s.posteriors.get(w, 0) for s in network) for w in by_word} == pytest.approx(by_word)
    for _, words, _ in every:
        slots = iter(network)
        assert all(any(word in slot.posteriors for slot in slots) for word in words), "a path is lost"

    best = lattice.arcs[lattice.best_path()]
    for arc, posterior in zip(best, lattice.best_words(scale)[1], strict=True):
        middle, arcs = (arc["start"] + arc["stop"]) // 2, lattice.arcs
        same = (arcs["word"] == arc["word"]) & (arcs["start"] <= middle) & (middle < arcs["stop"])
        assert posterior == pytest.approx(sum(p for path, _, p in every if same[path].any()) / total)


@pytest.mark.parametrize("seed", range(4))
def test_rescoring_gives_each_path_the_mixtures_probability(tmp_path, seed):
    lattice, models = decoded(tmp_path, seed, False)[1], [estimate(TEXTS[0], 3), estimate(TEXTS[1], 2)]
    weights = np.random.default_rng(seed).dirichlet([1, 1])
    rescored = Rescorer({"u": lattice}, models)(weights)["u"]
    for path, words, _ in word_paths(rescored):
        mixed = [weights @ [probability(model, ngram) for model in models] for ngram in ngrams_in([words], 3)]
        expected = -np.log(mixed).sum() + math.log(2) * (len(words) + 1)
        assert rescored.arcs["graph"][path].sum() == pytest.approx(expected, abs=1e-4)
    before, after = (
        cheapest((words, one.arcs["acoustic"][path].sum()) for path, words, _ in word_paths(one))
        for one in (lattice, rescored)
    )
    assert all(after[words] <= cost + 1e-4 for words, cost in before.items())


@pytest.mark.parametrize("seed", range(4))
def test_a_beam_keeps_just_the_arcs_of_near_paths_with_their_costs(tmp_path, seed):
    lattices, models = {"u": decoded(tmp_path, seed, True)[1]}, [estimate(text, 2) for text in TEXTS]
    whole, pruned = Rescorer(lattices, models), Rescorer(lattices, models, 2.0)
    every = list(word_paths(whole(np.array([0.5, 0.5]))["u"]))
    near = sorted({arc for path, _, cost in every if cost <= min(c for *_, c in every) + 2 for arc in path})
    arcs = whole(weights := np.array([0.9, 0.1]))["u"].arcs
    assert len(near) < len(arcs) and pruned(weights)["u"].arcs.tolist() == arcs[near].tolist()


@pytest.mark.parametrize("seed", range(1, 8, 2))
def test_rescoring_with_the_graphs_own_model_keeps_its_costs_for_new_words_too(tmp_path, seed):
    lattice, model = decoded(tmp_path, seed, True)[1], estimate(TEXTS[0], 3)
    rescored = Rescorer({"u": lattice}, [model])(np.ones(1))["u"]
    before, after = (
        cheapest((words, cost) for _, words, cost in word_paths(one)) for one in (lattice, rescored)
    )
    near = {words: cost for words, cost in before.items() if cost < min(before.values()) + BEAM - 1e-3}
    assert {words: after[words] for words in near} == pytest.approx(near, abs=1e-3)


def test_lattices_are_stored_whole(tmp_path):
    lattices, path = {"ř a": WordLattice(np.ones(3, ARC), ["", "<s>", "ž"])}, tmp_path / "file"
    save_lattices(path, lattices, 0.6)
    found, scale = load_lattices(path)
    assert scale == 0.6 and found["ř a"].words == ["", "<s>", "ž"] and len(found["ř a"].arcs) == 3
    save_lattices(path, {}, 0.6)
    assert load_lattices(path) == ({}, 0.6)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="damaged"):
        load_lattices(path)


@pytest.mark.parametrize("seed", range(8))
def test_alternatives_have_the_posteriors_of_every_path(tmp_path, seed):
    _, lattice, _ = decoded(tmp_path, seed, seed % 2)
    weights = [(path, math.exp(-0.6 * cost)) for path, _, cost in word_paths(lattice)]
    total, at_frame, counts = sum(weight for _, weight in weights), defaultdict(float), defaultdict(float)
    for path, weight in weights:
        for word, start, stop in lattice.arcs[["word", "start", "stop"]][path].tolist():
            counts[lattice.words[word]] += weight / total
            for frame in range(start, stop):
                at_frame[lattice.words[word], frame] += weight / total
    found = alternatives(lattice, 0.6, 1.0, least=0)
    for word in counts.keys() - {""}:
        own = [(t.confidence, at_frame[word, (t.start + t.end) // 2]) for t in found if t.text == word]
        assert sum(posterior for posterior, _ in own) == pytest.approx(counts[word])
        assert min(most - posterior for posterior, most in own) == pytest.approx(0, abs=1e-9)
    assert alternatives(lattice, 0.6, 1.0, least=0.05) == [t for t in found if t.confidence >= 0.05]
