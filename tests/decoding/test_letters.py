"""The model of letters beside the graph, against the same model as dictionaries."""

import math
import shutil

import numpy as np
import pytest
from helpers import TINY_MODEL, Language, write

from cribless.decoding.decoder import Decoder
from cribless.decoding.letters import LETTERS, NGRAM, estimate_letters, read_letters, write_letters
from cribless.decoding.options import SearchOptions
from cribless.decoding.topology import num_outputs
from cribless.decoding.word_graph import make_lang
from cribless.errors import InputError
from cribless.jobs.launch import Jobs
from cribless.lm.interpolate import probability
from cribless.lm.kneser_ney import estimate
from cribless.steps.decoding import export_model
from cribless.steps.language_models import make_graph
from cribless.text.orthography import PLAIN
from cribless.text.words import BOUNDARY, spell

WIDE = {"beam": 1000.0, "max_active": 10**6}


def build(folder, sentences, order=5, word_order=3):
    lang = make_lang(estimate(sentences, word_order), folder / "lang")
    text = write(folder / "sentences", "\n".join(map(" ".join, sentences)))
    make_graph(folder / "lang", folder / "graph", letters_of=text, letter_order=order, jobs=Jobs(nj=1))
    return lang


def clearly_spoken(lang, words):
    """Each letter lasts two frames, and there is a pause after the first word."""
    labels = [lang.units.index(unit) for unit in spell(words)]
    pause = labels.index(1)
    firsts = [2 * label - 2 for place, label in enumerate(labels) if label > 1 or place == pause]
    outputs = np.eye(num_outputs(len(lang.units)))[[first + frame for first in firsts for frame in (0, 1)]]
    return (200 * outputs).astype(np.float32)


def cost_of(folder, outputs, weight):
    """The best path's cost, which is the graph's alone where the speech is clear."""
    options = SearchOptions(**WIDE, lattice_beam=1e-2, letter_weight=weight)
    lattice = Decoder(folder, options).decode(outputs, 0.03).lattice
    assert np.allclose(lattice.cost, lattice.graph_cost)
    reached = np.append(0.0, np.full(len(lattice.final) - 1, np.inf))
    for source, target, cost in zip(lattice.source, lattice.target, lattice.cost, strict=True):
        reached[target] = min(reached[target], reached[source] + cost)
    return (reached + lattice.final).min()


@pytest.mark.parametrize(("seed", "order"), [(0, 1), (1, 2), (2, 5), (3, 10)])
def test_a_paths_cost_is_the_weighted_sum_of_both_models(tmp_path, seed, order):
    sentences = Language(seed).sentences(200)
    lang, random = build(tmp_path, sentences, order), np.random.default_rng(seed)
    model = estimate([[BOUNDARY, *spell(words)] for words in sentences], order)
    for _ in range(4):
        words = random.choice(lang.words[1:], 4).tolist()
        units, outputs = [BOUNDARY, *spell(words)], clearly_spoken(lang, words)
        ngrams = [tuple(units[max(0, end - order) : end]) for end in range(2, len(units) + 1)]
        letters = -sum(math.log(probability(model, ngram)) for ngram in ngrams)
        expected = 0.6 * cost_of(tmp_path / "graph", outputs, 0.0) + 0.4 * letters
        assert cost_of(tmp_path / "graph", outputs, 0.4) == pytest.approx(expected, abs=0.02)


def test_letters_carry_an_agreement_that_the_words_lack(tmp_path):
    lang = build(tmp_path, [["ka", "ta"]] * 20 + [["ko", "to"]] * 30, word_order=1)
    outputs = np.maximum(clearly_spoken(lang, ["ka", "ta"]), clearly_spoken(lang, ["ka", "to"]))
    found = [
        Decoder(tmp_path / "graph", SearchOptions(letter_weight=weight)).decode(outputs, 0.03).tokens[-1].text
        for weight in (0.0, 0.4)
    ]
    assert found == ["to", "ta"]


def test_a_graph_without_the_model_takes_no_notice_of_the_weight(tmp_path):
    lang = build(tmp_path, Language(0).sentences(50))
    make_graph(tmp_path / "lang", tmp_path / "graph", jobs=Jobs(nj=1))
    outputs = clearly_spoken(lang, lang.words[1:4])
    assert cost_of(tmp_path / "graph", outputs, 0.4) == cost_of(tmp_path / "graph", outputs, 0.0)


def test_words_with_other_letters_are_left_out():
    units = ["<eps>", BOUNDARY, "a", "b"]
    with_foreign = estimate_letters([["ab", "xa", "ba"]], units, PLAIN, 3)
    assert np.array_equal(with_foreign, estimate_letters([["ab", "ba"]], units, PLAIN, 3))


def test_it_goes_into_the_model_and_out_again(tmp_path):
    build(tmp_path, Language(0).sentences(50))
    shutil.copytree(TINY_MODEL, tmp_path / "trained")
    places = write(tmp_path / "decode.conf", ""), tmp_path / "graph", tmp_path / "trained", tmp_path / "model"
    export_model(*places)
    assert np.array_equal(read_letters(tmp_path / "model"), read_letters(tmp_path / "graph"))
    make_graph(tmp_path / "lang", tmp_path / "graph", jobs=Jobs(nj=1))
    export_model(*places)
    assert not (tmp_path / "model" / LETTERS).exists()


@pytest.mark.parametrize(("field", "value"), [("first", 10**6), ("first", -1), ("suffix", 3), ("suffix", -1)])
def test_a_model_that_points_outside_itself_or_in_a_circle_is_refused(tmp_path, field, value):
    ngrams = estimate_letters([["ab", "ba"]], ["<eps>", BOUNDARY, "a", "b"], PLAIN, 3)
    ngrams[field][3] = value
    write_letters(tmp_path, ngrams)
    with pytest.raises(InputError, match="is damaged"):
        read_letters(tmp_path)


@pytest.mark.parametrize("kept", [0, 10, 200])
def test_a_file_that_is_cut_off_is_refused(tmp_path, kept):
    write_letters(tmp_path, np.zeros(50, NGRAM))
    (tmp_path / LETTERS).write_bytes((tmp_path / LETTERS).read_bytes()[:kept])
    with pytest.raises(InputError, match="is damaged"):
        read_letters(tmp_path)


@pytest.mark.parametrize("weight", [-0.1, 1])
def test_the_weight_is_a_share(tmp_path, weight):
    with pytest.raises(InputError, match="line 1"):
        SearchOptions.read(write(tmp_path / "decode.conf", f"--letter-weight={weight}"))
