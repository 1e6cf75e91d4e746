"""The beam search against Kaldi's, and its lattices against OpenFst."""

import math

import kaldi_decoder
import kaldifst
import numpy as np
import pytest
import pywrapfst as fst
from helpers import Language, oracle_rate, total_weight

from cribless.data.scoring import score
from cribless.decoding import beam_kernel
from cribless.decoding.arcs import to_arcs
from cribless.decoding.decoder import Decoder, make_graph
from cribless.decoding.lang import read_fst, write_fst
from cribless.decoding.options import SearchOptions
from cribless.decoding.search import Aligner
from cribless.decoding.supervision import Supervision, linear_acceptor
from cribless.decoding.topology import graph_labels, label_outputs, num_outputs
from cribless.decoding.word_graph import make_lang
from cribless.errors import InputError
from cribless.lm.kneser_ney import estimate
from cribless.lm.pieces import split_into_pieces
from cribless.text.orthography import Orthography
from cribless.text.words import spell

WIDE = {"beam": 1000.0, "max_active": 10**6}


def build(folder, sentences, order=3, **options):
    lang = make_lang(estimate(sentences, order), folder, **options)
    make_graph(lang, folder)
    return lang


def spoken(lang, words, random, clarity):
    """Noisy outputs in which each letter lasts two frames, with no pauses."""
    firsts = [2 * lang.units.index(unit) - 2 for unit in spell(words) if unit != "<sp>"]
    clean = np.eye(num_outputs(len(lang.units)))[[first + frame for first in firsts for frame in (0, 1)]]
    return (clarity * clean + random.normal(size=clean.shape)).astype(np.float32)


def words_of(decoder, outputs):
    return [token.text for token in decoder.decode(outputs, 0.03).tokens]


def every_path(folder, lang, outputs):
    """The frames composed with HCLG, whole."""
    frames, costs = fst.VectorFst(), outputs.max(axis=1, keepdims=True) - outputs
    frames.add_states(len(outputs) + 1)
    for t, row in enumerate(costs[:, label_outputs(len(lang.units))]):
        for label in range(1, len(row)):
            frames.add_arc(t, fst.Arc(label, label, float(row[label]), t + 1))
    return fst.compose(frames.set_start(0).set_final(len(outputs)), read_fst(folder / "HCLG.fst"))


@pytest.mark.parametrize("seed", range(4))
def test_the_best_path_is_kaldis(tmp_path, seed):
    language = Language(seed)
    lang, random = build(tmp_path, language.sentences(300)), np.random.default_rng(seed)
    graph, tree = kaldifst.StdConstFst.read(str(tmp_path / "HCLG.fst")), None
    for words in language.sentences(4):
        outputs = spoken(lang, words, random, 2.0)
        if seed % 2:
            tree = random.integers(outputs.shape[1], size=(len(lang.units),) * 2)
        search = kaldi_decoder.FasterDecoder(graph, kaldi_decoder.FasterDecoderOptions(**WIDE))
        by_label = outputs[:, label_outputs(len(lang.units), tree)[1:]]
        search.decode(kaldi_decoder.DecodableCtc(np.ascontiguousarray(by_label)))
        expected = [lang.words[w] for w in kaldifst.get_linear_symbol_sequence(search.get_best_path()[1])[2]]
        assert words_of(Decoder(tmp_path, SearchOptions(**WIDE), tree), outputs) == expected


@pytest.mark.parametrize("seed", range(4))
def test_a_lattice_holds_the_paths_within_its_beam(tmp_path, seed):
    lang = build(tmp_path, [["ab", "a"], ["b", "ab", "ba"], ["a", "a"]], open_vocabulary=seed % 2)
    outputs = spoken(lang, ["ab", "a"], np.random.default_rng(seed), 1.0)
    lattice = Decoder(tmp_path, SearchOptions(**WIDE, lattice_beam=3.0)).decode(outputs, 0.03).lattice
    expected = fst.prune(every_path(tmp_path, lang, outputs), weight=3.0)
    assert sorted(lattice.label) == sorted(to_arcs(expected).label) and len(lattice.label) > len(outputs)
    assert total_weight(lattice.acceptor(len(lang.units), 0.7)) == pytest.approx(0, abs=1e-3)


def test_the_acceptor_gives_rival_words_their_posteriors(tmp_path):
    lang = build(tmp_path, [["ab"], ["ac"], ["ab"]], order=2)
    outputs = spoken(lang, ["ab"], np.random.default_rng(0), 30.0)
    outputs[2:, 6:8] = outputs[2:, 4:6] - 0.3  # The second letter may be c.
    found = Decoder(tmp_path, SearchOptions(**WIDE, lattice_beam=15.0)).decode(outputs, 0.03)
    acceptor, paths = found.lattice.acceptor(len(lang.units), 1.0), every_path(tmp_path, lang, outputs)
    for word in ("ab", "ac"):
        expected = total_weight(fst.compose(paths, linear_acceptor([lang.words.index(word)]))) - total_weight(
            paths
        )
        spelling = linear_acceptor(map(lang.units.index, spell([word])))
        assert total_weight(fst.compose(spelling, acceptor)) == pytest.approx(expected, abs=0.01)
        assert 0.1 < math.exp(expected) < 0.9


def words_by_frame(lang, labels):
    """For each frame, the spelling of the word that covers it."""
    table, words, covering = graph_labels(len(lang.units)), [], []
    for label in labels:
        if table.before[label] == 1 or table.unit[label] == 1:
            words.append([])
        if table.begins[label] and table.unit[label] > 1:
            words[-1].append(lang.units[table.unit[label]])
        covering.append(words[-1])
    return ["".join(word) for word in covering]


@pytest.mark.parametrize("seed", range(6))
def test_confidences_are_sums_over_every_path(tmp_path, seed):
    lang = build(tmp_path, [["ab", "a"], ["b", "ab", "ba"], ["a", "a"]], open_vocabulary=seed % 2)
    outputs = spoken(lang, ["ab", "a"], np.random.default_rng(seed), 1.5)
    options = SearchOptions(**WIDE, confidence_beam=4.0, confidence_scale=0.7)
    found = Decoder(tmp_path, options, confidences=True).decode(outputs, 1.0)
    lattice = found.lattice

    def paths(node, labels, cost):
        yield words_by_frame(lang, labels), math.exp(-0.7 * (cost + lattice.final[node]))
        for edge in np.flatnonzero(lattice.source == node):
            label = [lattice.label[edge]] if lattice.label[edge] else []
            yield from paths(lattice.target[edge], labels + label, cost + lattice.cost[edge])

    every = [(words, weight) for words, weight in paths(0, [], 0.0) if weight]
    expected = [
        sum(weight for words, weight in every if words[int(t.start + t.end) // 2] == t.text)
        / sum(weight for _, weight in every)
        for t in found.tokens
    ]
    assert [t.confidence for t in found.tokens] == pytest.approx(expected) and min(expected) < 0.99


def test_known_words_are_aligned_even_with_a_new_letter_or_too_little_audio(tmp_path):
    lang = build(tmp_path, [["ab", "bba"]])
    outputs, aligner = spoken(lang, ["ab", "bba"], np.random.default_rng(0), 20.0), Aligner(lang.units, None)
    for words in (["ab", "bba"], ["ab", "bbž"]):
        assert [(t.start, t.end) for t in aligner.align(words, outputs, 1.0)] == [(0, 4), (4, 10)]
    assert [t.end for t in aligner.align(["a" * 9] * 2, outputs, 1.0)] == [5, 10]


def test_too_little_room_changes_nothing(tmp_path, monkeypatch):
    language = Language(0)
    lang, options = build(tmp_path, language.sentences(300)), SearchOptions(lattice_beam=4.0)
    outputs = spoken(lang, language.sentences(1)[0], np.random.default_rng(0), 2.0)
    expected, sized = Decoder(tmp_path, options).decode(outputs, 0.03), beam_kernel.Room.sized
    monkeypatch.setattr(beam_kernel.Room, "sized", lambda size: sized(128 if size == 1 << 20 else size))
    found = Decoder(tmp_path, options).decode(outputs, 0.03)
    assert found.tokens == expected.tokens and found.lattice.cost.tolist() == expected.lattice.cost.tolist()


def test_a_new_word_is_spelt_unless_that_costs_too_much(tmp_path):
    language = Language(0)
    lang = build(tmp_path, language.sentences(300), open_vocabulary=True)
    new = max(language.words, key=len)[:-1] + "ů"
    words = [language.words[0], new, language.words[1]]
    outputs = spoken(lang, words, np.random.default_rng(0), 12.0)
    assert new not in lang.words and words_of(Decoder(tmp_path, SearchOptions(**WIDE)), outputs) == words
    closed = words_of(Decoder(tmp_path, SearchOptions(**WIDE, new_word_penalty=200.0)), outputs)
    assert set(closed) <= set(lang.lexicon)


def test_the_deletion_penalty_adds_letters(tmp_path):
    language = Language(0)
    lang = build(tmp_path, language.sentences(300))
    outputs = spoken(lang, sum(language.sentences(3), []), np.random.default_rng(0), 1.0)
    lengths = [
        len("".join(words_of(Decoder(tmp_path, SearchOptions(1.0, p)), outputs))) for p in (-2.0, 0.0, 2.0)
    ]
    assert lengths[0] < lengths[1] < lengths[2]


@pytest.mark.parametrize("spaces", [" ", ""])
def test_word_pieces_are_joined_into_words(tmp_path, spaces):
    language = Language(0)
    text = [spaces.join(words).replace("a", "ọ̀").split() for words in language.sentences(603)]
    pieces = list(split_into_pieces(text[3:], 60))
    assert ["".join(cut).replace("▁", " ").split() for cut in pieces] == text[3:]
    lang = build(tmp_path, pieces, order=4)
    assert "ọ̀" in lang.units and len(lang.lexicon) < 120
    decoder = Decoder(tmp_path, SearchOptions(**WIDE, lattice_beam=3.0))
    for words in text[:3]:
        found = decoder.decode(spoken(lang, words, np.random.default_rng(0), 15.0), 0.03)
        assert [token.text for token in found.tokens] == words
        lattices = Supervision(lang.units, {"u": found.lattice.acceptor(len(lang.units), 1.0)})
        assert oracle_rate({"u": words}, lattices, whole_words=True) == 0


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("metric", ["WER", "CER"])
def test_the_oracle_error_is_that_of_the_best_alternative(seed, metric):
    language, units = Language(seed, words=6), ["<eps>", "<sp>", *"aeiůklmnstř"]
    reference, *rivals = language.sentences(5)
    union = fst.VectorFst()
    for words in rivals:
        union.union(linear_acceptor(map(units.index, spell(words))))
    references = {"u": [*reference, "xyz"], "missing": ["a", "la"]}
    best = min(score(references, {"u": words}, metric).rate for words in rivals)
    assert oracle_rate(references, Supervision(units, {"u": union}), metric == "WER") == pytest.approx(best)


def test_a_graph_without_context_labels_still_decodes(tmp_path):
    """As models of format 1 have."""
    language = Language(0)
    lang = build(tmp_path, language.sentences(300))
    outputs = spoken(lang, language.sentences(1)[0], np.random.default_rng(0), 5.0)
    expected = Decoder(tmp_path, SearchOptions()).decode(outputs, 0.03).tokens
    plain = list(enumerate((label_outputs(len(lang.units)) + 1).tolist()))
    graph = fst.arcmap(read_fst(tmp_path / "HCLG.fst")).relabel_pairs(ipairs=plain[1:])
    write_fst(tmp_path / "HCLG.fst", fst.convert(graph, "const"))
    found = Decoder(tmp_path, SearchOptions(lattice_beam=4.0)).decode(outputs, 0.03)
    assert found.tokens == expected and found.lattice is None
    with pytest.raises(InputError, match="older release"):
        Decoder(tmp_path, SearchOptions(), tree=np.zeros((len(lang.units),) * 2, int))


@pytest.mark.parametrize(
    "damage", [lambda raw: b"", lambda raw: raw[:-16], lambda raw: raw[:-4] + b"\xff" * 4]
)
def test_a_damaged_graph_is_refused(tmp_path, damage):
    build(tmp_path, [["ab", "a"]])
    (tmp_path / "HCLG.fst").write_bytes(damage((tmp_path / "HCLG.fst").read_bytes()))
    with pytest.raises(InputError, match="HCLG.fst is missing or damaged"):
        Decoder(tmp_path, SearchOptions())


def test_a_graph_is_read_again_only_once_it_has_changed(tmp_path, monkeypatch):
    monkeypatch.setattr("cribless.files._SETTLED_NANOSECONDS", -(10**9))
    build(tmp_path, [["ab", "a"]])
    first = Decoder(tmp_path, SearchOptions())
    assert Decoder(tmp_path, SearchOptions(beam=5.0)).units is first.units
    lang = build(tmp_path, [["cd", "cde"]])
    assert Decoder(tmp_path, SearchOptions()).units == lang.units != first.units


def test_the_acceptor_can_weigh_the_language_model_and_the_network_apart(tmp_path):
    lang = build(tmp_path, [["ab"], ["ac"], ["ab"], ["ab"]], order=2)
    outputs = spoken(lang, ["ab"], np.random.default_rng(0), 30.0)
    outputs[2:, 6:8] = outputs[2:, 4:6] - 0.3  # The second letter may be c.
    lattice = Decoder(tmp_path, SearchOptions(**WIDE, lattice_beam=15.0)).decode(outputs, 0.03).lattice

    def odds(acceptor):
        ab, ac = (linear_acceptor(map(lang.units.index, spell([word]))) for word in ("ab", "ac"))
        return total_weight(fst.compose(ab, acceptor)) - total_weight(fst.compose(ac, acceptor))

    halved = Decoder(tmp_path, SearchOptions(0.5, **WIDE, lattice_beam=15.0)).decode(outputs, 0.03).lattice
    apart = odds(lattice.acceptor(len(lang.units), 0.5, 1.0))
    assert apart == pytest.approx(odds(halved.acceptor(len(lang.units), 1.0)), abs=0.01)
    assert abs(apart - odds(lattice.acceptor(len(lang.units), 0.5))) > 0.1


def build_unspaced(folder, language):
    text = [["".join(words)] for words in language.sentences(600)]
    return build(folder, list(split_into_pieces(text, 60)), 4, orthography=Orthography(spaces="none"))


@pytest.mark.parametrize("seed", range(3))
def test_a_text_without_spaces_lets_speech_pause_and_end_after_any_piece(tmp_path, seed):
    language = Language(seed)
    lang, random = build_unspaced(tmp_path, language), np.random.default_rng(seed)
    inner = [piece for piece in lang.lexicon if not piece.endswith("▁") and f"{piece}▁" not in lang.lexicon]
    phrases = ["".join(random.choice(inner, 3)) for _ in range(2)]
    first, second = (spoken(lang, [phrase], random, 15.0) for phrase in phrases)
    silence = 15 * np.eye(first.shape[1], dtype=np.float32)[[0] + [1] * 9]
    assert words_of(Decoder(tmp_path, SearchOptions(**WIDE)), np.vstack([first, silence, second])) == phrases


def test_a_phrase_without_spaces_is_as_sure_as_its_parts(tmp_path):
    language = Language(0)
    lang, random = build_unspaced(tmp_path, language), np.random.default_rng(1)
    outputs = spoken(lang, ["".join(language.words[:2])], random, 2.2)
    decoder = Decoder(tmp_path, SearchOptions(**WIDE, lattice_beam=4.0), confidences=True)
    found = decoder.decode(outputs, 1.0)
    lattice, (unit, _, begins) = found.lattice, graph_labels(len(lang.units))

    def letters_on(labels):
        return [(unit[label], t) for t, label in enumerate(labels) if begins[label] and unit[label] > 1]

    def paths(node, labels, cost):
        yield letters_on(labels), math.exp(-decoder.options.confidence_scale * (cost + lattice.final[node]))
        for edge in np.flatnonzero(lattice.source == node):
            label = [lattice.label[edge]] if lattice.label[edge] else []
            yield from paths(lattice.target[edge], labels + label, cost + lattice.cost[edge])

    def covers(letters, wanted, frame):
        starts = [t for _, t in letters] + [math.inf]
        return sum(
            [u for u, _ in letters[n : n + len(wanted)]] == wanted
            and starts[n] <= frame < starts[n + len(wanted)]
            for n in range(len(letters))
        )

    every, best = [path for path in paths(0, [], 0.0) if path[1]], letters_on(found.labels)
    parts = [([u for u, _ in best[n : n + 3]], best[n + 1][1]) for n in range(len(best) - 2)]
    total = sum(weight for _, weight in every)
    expected = [sum(weight * covers(letters, *part) for letters, weight in every) / total for part in parts]
    given = [(np.array(units), frame) for units, frame in parts]
    scale = decoder.options.confidence_scale
    assert lattice.confidences(len(lang.units), scale, given, are_whole=False) == pytest.approx(expected)
    assert min(expected) < 0.99 and 0.5 < found.tokens[0].confidence < 1


def test_any_pronunciation_of_a_word_is_found_and_timed(tmp_path):
    lexicon = {"one": list("abc"), "two": list("cb"), "three": list("ba")}
    variants = {"one": [list("d"), list("adadc")], "three": [list("cd")]}
    lang = build(tmp_path, [["one", "two", "three"], ["three", "one"]], lexicon=lexicon, variants=variants)
    outputs = spoken(lang, ["adadc", "cb", "cd", "d"], np.random.default_rng(0), 30.0)
    tokens = Decoder(tmp_path, SearchOptions(**WIDE)).decode(outputs, 0.5).tokens
    assert [(t.text, t.start, t.end) for t in tokens] == [
        ("one", 0, 5), ("two", 5, 7), ("three", 7, 9), ("one", 9, 10)
    ]  # fmt: skip
    units = linear_acceptor(lang.units.index(unit) for unit in spell(["cd", "d"]))
    words = (
        fst.compose(units, read_fst(tmp_path / "L.fst").arcsort("ilabel"))
        .project("output")
        .rmepsilon()
        .topsort()
    )
    assert [lang.words[label] for label in to_arcs(words).label if label < len(lang.words)] == [
        "three",
        "one",
    ]
