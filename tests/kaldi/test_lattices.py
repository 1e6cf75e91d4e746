"""The built-in decoder's lattices in Kaldi's programs, by the commands of docs/kaldi.md."""

import math
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import TINY_MODEL, Language, refusal, run, write, write_wav
from kaldi_page import follow
from transition_ids import of_path

from cribless.acoustic.scorer import load_scorer
from cribless.data.datadir import DataDir, Utterance, write_data_dir
from cribless.data.scoring import score
from cribless.decoding.decoder import Decoder, make_graph, unit_lang
from cribless.decoding.lang import read_symbols
from cribless.decoding.options import SearchOptions
from cribless.decoding.supervision import unit_bigram
from cribless.decoding.topology import label_outputs, num_outputs
from cribless.decoding.word_graph import make_lang
from cribless.errors import InputError
from cribless.features.extract import FeatureCache, write_features
from cribless.features.frontend import FrontEnd
from cribless.features.store import FeatureStore, index_features
from cribless.kaldi import lattices
from cribless.kaldi.rescoring import rescoring_grammar
from cribless.kaldi.transitions import Tables
from cribless.lm.kneser_ney import estimate
from cribless.lm.pieces import split_into_pieces
from cribless.text.textfile import read_transcripts, write_transcripts

CONFIG = "--acoustic-scale=1.0\n--deletion-penalty=-0.5\n"


def make_features(folder, recordings):
    data = DataDir(recordings, [Utterance(name, name, "anna") for name in recordings])
    write_data_dir(folder, data)
    FrontEnd.load(TINY_MODEL).save(folder)
    write_features(data, data.utterances, FeatureCache(FrontEnd.load(folder)), folder / "feats.1.ark")
    index_features(folder, 1)


@pytest.fixture(scope="module")
def made(kaldi, tmp_path_factory):
    """The page's commands have run on six utterances. The text lacks two of the words that are spoken."""
    home, language = tmp_path_factory.mktemp("it's ሰ"), Language(1)
    truth, text = {f"u{n}": said for n, said in enumerate(language.sentences(6))}, language.sentences(300)
    unseen = [max(truth[name], key=len) for name in ("u0", "u1")]  # One for each job.
    spoken = {name: language.speak(said) for name, said in truth.items()}
    make_features(
        home / "mine/feats/train", {n: str(write_wav(home / f"{n}.wav", spoken[n][0])) for n in truth}
    )
    model = shutil.copytree(TINY_MODEL, home / "mine/model")
    known = [said for said in text if not set(said) & set(unseen)]
    make_graph(make_lang(estimate(known, 3), home / "mine/lm/lang", open_vocabulary=True), model)
    write(model / "decode.conf", CONFIG)
    write_transcripts(home / "reference", truth)
    write(home / "more.txt", "\n".join(map(" ".join, [*known, *[*truth.values()] * 20])))
    write(home / "keywords", f"new {unseen[1]}\nphrase {' '.join(truth['u2'][:2])}\nabsent zzz\n")
    follow("Lattices for Kaldi", home, {"export_kaldi_lattices.sh": "export_kaldi_lattices.sh --nj 2"})
    folder, store = home / "kaldi/decode", FeatureStore(home / "mine/feats/train")
    outputs = dict(zip(truth, load_scorer(model).outputs(store, truth), strict=True))
    decoder = Decoder(model, SearchOptions.read(model / "decode.conf"))
    found = {name: decoder.decode(outputs[name], 0.03) for name in truth}
    return SimpleNamespace(**locals())


def in_words(folder, path):
    words = read_symbols(folder / "words.txt")
    return {name: [words[int(n)] for n in said] for name, said in read_transcripts(path).items()}


def paths(kaldi, folder, *first, best=1, scale=1.0):
    """The best paths, each as its words, its alignment, and its graph and acoustic costs."""
    tables = [f"ark,t:{name}" for name in ("ali", "best", "lm", "acoustic")]
    nbest = ["lattice-to-nbest", f"--n={best}", f"--acoustic-scale={scale}", "ark:-", "ark:-"]
    copy = ["lattice-copy", "ark:gzip -cd lat.*.gz |", "ark:-"]
    kaldi.run(copy, *first, nbest, ["nbest-to-linear", "ark:-", *tables], cwd=folder)
    ali, graph, acoustic = (read_transcripts(folder / name) for name in ("ali", "lm", "acoustic"))
    return {
        name: (said, list(map(int, ali[name])), float(graph[name][0]), float(acoustic[name][0]))
        for name, said in in_words(folder, folder / "best").items()
    }


def test_the_best_path_has_our_words_alignment_and_acoustic_cost(kaldi, made):
    best, tables = paths(kaldi, made.folder), Tables.read(made.folder / "tree", made.folder / "final.mdl")
    columns = label_outputs(len(made.decoder.units))
    for name, found in made.found.items():
        words, alignment, _, acoustic = best[f"{name}-1"]
        assert words == [token.text for token in found.tokens]
        assert alignment == of_path(tables, found.labels).tolist()
        heard = made.outputs[name][np.arange(len(alignment)), columns[found.labels]]
        assert acoustic == pytest.approx(-heard.sum(), abs=0.01)
    assert set(made.unseen) <= {word for words, *_ in best.values() for word in words}


def test_each_word_has_an_arc_with_our_times(kaldi, made):
    printed = kaldi.run(
        ["lattice-1best", "ark:gzip -cd lat.*.gz |", "ark:-"],
        ["nbest-to-ctm", "--frame-shift=0.03", "ark:-", "-"],
        cwd=made.folder,
    )
    theirs = {(n.decode(), float(a), float(b)) for n, _, a, b, _ in map(bytes.split, printed.splitlines())}
    tokens = [(name, token) for name, found in made.found.items() for token in found.tokens]
    assert theirs == {(name, round(t.start, 2), round(t.end - t.start, 2)) for name, t in tokens}


def test_the_oracle_and_a_better_text_lower_the_error(made):
    ours = score(made.truth, {name: [t.text for t in found.tokens] for name, found in made.found.items()})
    oracle, rescored = (
        score(made.truth, in_words(made.folder, made.home / f"kaldi/{name}.int"))
        for name in ("oracle", "rescored")
    )
    assert oracle.total <= rescored.total < ours.total


def test_taking_the_grammar_off_leaves_only_the_pauses_odds_and_the_penalties(kaldi, made):
    grammar = ["lattice-lmrescore", "--lm-scale=-1", "ark:-", "../old.fst", "ark:-"]
    left = {
        (name[:2], *words): cost
        for name, (words, _, cost, _) in paths(kaldi, made.folder, grammar, best=999).items()
    }
    for name, found in made.found.items():
        words = [token.text for token in found.tokens]
        expected = math.log(2) * (len(words) + 1) + 0.5 * len("".join(words))
        assert left[name, *words] == pytest.approx(expected, abs=0.01)


def test_kws_search_finds_a_phrase_and_a_word_that_was_spelt_out(made):
    lines = map(str.split, (made.home / "kaldi/hits").read_text().splitlines())
    hits = {
        (name, int(utterance)): (int(start) / 100, float(cost)) for name, utterance, start, _, cost in lines
    }
    starts = dict(zip(made.truth["u1"], made.spoken["u1"][1], strict=True))
    for hit, start in (
        (hits["new", 2], starts[made.unseen[1]]),
        (hits["phrase", 3], made.spoken["u2"][1][0]),
    ):
        assert hit[0] == pytest.approx(start, abs=0.1) and math.exp(-hit[1]) > 0.3
    assert "absent" not in {name for name, _ in hits}


def other_lang(kind, folder):
    text = Language(1).sentences(100)
    if kind == "pieces":
        return make_lang(estimate(list(split_into_pieces(text, 30)), 3), folder)
    if kind == "phones":
        return unit_lang(unit_bigram([], 5), ["<eps>", "<sp>", "a", "b", "c"])
    lexicon = {"two": ["t", "u"], "too": ["t", "u"], "tea": ["t", "i"]}
    return make_lang(estimate([["two", "tea"], ["tea", "too"]], 2), folder, lexicon=lexicon)


@pytest.mark.parametrize("kind", ["pieces", "phones", "homophones"])
def test_other_graphs_and_a_context_tree_give_our_best_path_too(kaldi, tmp_path, kind):
    lang, random = other_lang(kind, tmp_path / "lang"), np.random.default_rng(0)
    make_graph(lang, tmp_path / "graph")
    size, options = len(lang.units), SearchOptions(acoustic_scale=0.8, lattice_beam=2.0)
    tree = num_outputs(size) + random.integers(0, 9, (size, size))
    outputs = random.normal(0, 3, (60, num_outputs(size) + 9)).astype(np.float32)
    found = Decoder(tmp_path / "graph", options, tree).decode(outputs, 0.03)
    lattices.begin(tmp_path, size)
    tables = Tables.read(tmp_path / "tree", tmp_path / "final.mdl")
    converter = lattices.Converter(lattices.Vocabulary.of_graph(tmp_path / "graph"), tables, options, tree)
    lattices.write_share(tmp_path, 1, converter, [converter.text("u", found.lattice, outputs)])
    lattices.join_words(tmp_path, 1, lattices.Vocabulary.of_graph(tmp_path / "graph"))
    lattices.align_share(tmp_path, 1)
    words, alignment, _, _ = paths(kaldi, tmp_path, scale=0.8)["u-1"]
    assert (
        words == [token.text for token in found.tokens]
        and alignment == of_path(tables, found.labels).tolist()
    )
    if kind == "homophones":
        assert {"two", "too"} <= set(words)
    if kind == "pieces":
        with pytest.raises(InputError, match="models word pieces"):
            rescoring_grammar(tmp_path / "lang", tmp_path)


def test_a_closed_vocabulary_says_which_words_it_would_drop(made, tmp_path):
    make_lang(estimate(made.known, 2), tmp_path)
    done = run("local/make_kaldi_grammar.py", tmp_path, made.folder, tmp_path / "new.fst")
    assert "Rescoring drops the paths" in done.stderr


def test_a_models_folder_is_not_overwritten(made):
    inputs = [made.model, made.model, made.home / "mine/feats/train"]
    assert "Choose another output folder" in refusal("steps/export_kaldi_lattices.sh", *inputs, made.model)
