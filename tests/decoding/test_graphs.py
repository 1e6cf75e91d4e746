import math

import numpy as np
import pytest
import pywrapfst as fst
from helpers import Language, total_weight

from cribless.decoding.arcs import to_arcs
from cribless.decoding.ctm import Token, with_pauses
from cribless.decoding.decoder import Decoder, make_graph
from cribless.decoding.lang import Lang, read_fst
from cribless.decoding.options import SearchOptions
from cribless.decoding.supervision import Supervision, bigram_counts, linear_acceptor
from cribless.decoding.word_graph import make_lang
from cribless.errors import InputError
from cribless.lm.kneser_ney import estimate
from cribless.text.words import spell


def branching():
    """Reads 2 3 with weight 0.3, or 3 with weight 0.1."""
    graph = fst.VectorFst()
    graph.add_states(3)
    graph.add_arc(0, fst.Arc(2, 7, -math.log(0.3), 1)).add_arc(0, fst.Arc(0, 7, -math.log(0.1), 1))
    return graph.add_arc(1, fst.Arc(3, 7, 0.0, 2)).set_start(0).set_final(2)


def test_arrays_equal_the_graph():
    arcs = to_arcs(branching())
    assert (arcs.first.tolist(), arcs.label.tolist(), arcs.target.tolist()) == (
        [0, 2, 3, 3],
        [2, 0, 3],
        [1, 1, 2],
    )
    np.testing.assert_allclose([arcs.weight, arcs.final], [[0.3, 0.1, 1], [0, 0, 1]], rtol=1e-5)


def test_expected_bigram_counts():
    expected = np.zeros((4, 4))
    expected[0, 2], expected[2, 3], expected[0, 3], expected[3, 0] = 0.75, 0.75, 0.25, 1
    np.testing.assert_allclose(bigram_counts(branching(), 4), expected, atol=1e-4)


def test_supervision_is_stored_whole(tmp_path):
    Supervision(["<eps>", "<sp>", "a", "b"], {"ž/1": branching(), "a": linear_acceptor([2, 1])}).save(
        tmp_path
    )
    acceptors = Supervision.load(tmp_path).acceptors
    assert list(acceptors) == ["a", "ž/1"] and total_weight(acceptors["ž/1"]) == pytest.approx(
        math.log(0.4), 1e-4
    )


def test_the_word_graph_gives_a_seen_sentence_its_trigram_probability(tmp_path):
    sentences = Language(0).sentences(200)
    model = estimate(sentences, 3)
    make_lang(model, tmp_path)
    lang = Lang.load(tmp_path)
    assert lang.words[1:] == model.vocabulary and (tmp_path / "words.txt").read_text().split()[-2] == "#0"
    for sentence in sentences[:20]:
        tokens = ("<s>", *sentence, "</s>")
        ngrams = [tokens[max(0, i - 2) : i + 1] for i in range(1, len(tokens))]
        cost = -math.log(10) * sum(model.log_probs[len(ngram) - 1][ngram] for ngram in ngrams)
        paths = fst.compose(linear_acceptor(map(lang.units.index, spell(sentence))), lang.graph)
        best = fst.shortestpath(paths).project("output").rmepsilon().topsort()
        assert [lang.words[label] for label in to_arcs(best).label] == sentence
        assert -total_weight(best) == pytest.approx(cost, abs=0.01)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_the_word_graph_equals_openfsts_composition(tmp_path, order):
    language = Language(order)
    lang = make_lang(estimate(language.sentences(200), order), tmp_path)
    composed = fst.compose(read_fst(tmp_path / "L.fst"), read_fst(tmp_path / "G.fst"))
    composed.relabel_pairs(ipairs=[(len(lang.units), 0)]).arcsort("ilabel")
    for _ in range(20):
        spelling = linear_acceptor(map(lang.units.index, spell(language.random.choice(lang.words[1:], 4))))
        ours, theirs = (total_weight(fst.compose(spelling, graph)) for graph in (lang.graph, composed))
        assert ours == pytest.approx(theirs, abs=1e-3)


def test_words_and_their_times(tmp_path):
    lang = make_lang(estimate([["ab", "a", "bọ̀b"]], 2), tmp_path)
    make_graph(lang, tmp_path)
    columns = []
    for unit, frames in [
        ("<sp>", 3),
        ("a", 2),
        ("b", 1),
        ("a", 3),
        ("<sp>", 4),
        ("b", 1),
        ("ọ̀", 2),
        ("b", 2),
    ]:
        first = 2 * (lang.units.index(unit) - 1)
        columns += [first] + [first + 1] * (frames - 1)
    outputs = 20 * np.eye(2 * (len(lang.units) - 1), dtype=np.float32)[columns]
    tokens = Decoder(tmp_path, SearchOptions()).decode(outputs, 0.5).tokens
    assert tokens == [Token("ab", 1.5, 3.0), Token("a", 3.0, 4.5), Token("bọ̀b", 6.5, 9.0)]
    assert with_pauses(tokens, "sil", 2.0) == ["ab", "a", "sil", "bọ̀b"]


def test_a_wrong_search_option_names_its_line(tmp_path):
    (tmp_path / "conf").write_text("--beam=9 # narrow\n--bem=3\n")
    with pytest.raises(InputError, match="line 2.*--max-active"):
        SearchOptions.read(tmp_path / "conf")
