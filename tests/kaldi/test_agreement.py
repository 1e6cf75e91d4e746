"""Our objective, search, features and score line, against Kaldi's programs on the same inputs.

Kaldi computes in single precision and prints six digits, and the tolerances allow for no more than that.
"""

import re

import numpy as np
import pytest
import torch
from helpers import ROOT, Language, write, write_wav
from transition_ids import of_path, relabel

from cribless.acoustic.lfmmi import lfmmi_loss
from cribless.audio.reading import read_spans
from cribless.data.datadir import DataDir, Utterance
from cribless.data.scoring import Errors, score_files
from cribless.decoding import lattice_kernel
from cribless.decoding.arcs import Arcs, build_fst
from cribless.decoding.decoder import Decoder, make_graph
from cribless.decoding.lang import read_fst, write_fst
from cribless.decoding.options import SearchOptions
from cribless.decoding.supervision import TrainingGraphs, linear_acceptor, unit_bigram
from cribless.decoding.topology import label_outputs, num_outputs
from cribless.decoding.word_graph import make_lang
from cribless.features.extract import FeatureCache, write_features
from cribless.features.frontend import choose_front_end
from cribless.features.mfcc import Mfcc, read_config
from cribless.features.store import _read_matrix
from cribless.kaldi.transitions import Tables, make_monophone
from cribless.lm.kneser_ney import estimate
from cribless.text.textfile import read_table, write_transcripts


def matrix_text(matrix):
    return "[\n" + "\n".join(" ".join(f"{value:.9g}" for value in row) for row in matrix) + " ]\n"


def parse_matrix(printed):
    rows = re.search(rb"\[(.*?)\]", printed, re.S)[1].strip().splitlines()
    return np.array([row.split() for row in rows], float)


def monophone(folder, num_labels):
    make_monophone(num_labels, folder / "tree", folder / "final.mdl")
    return Tables.read(folder / "tree", folder / "final.mdl")


class Chain:
    """Kaldi's LF-MMI of one utterance. The network reads the frame's number, and has `outputs` as weights."""

    def __init__(self, kaldi, folder, outputs, denominator):
        self.kaldi, self.folder, self.outputs = kaldi, folder, outputs
        frames, width = outputs.shape
        pdfs = monophone(folder, width // 2 + 1).transitions.pdf
        self.ids = np.argsort(pdfs)  # By pdf + 1, which is our label.
        write_fst(folder / "den.fst", self.as_fst(denominator, np.arange(width + 1)))
        write(folder / "feats", f"u {matrix_text(np.eye(frames))}")
        write(folder / "weights", matrix_text(np.pad(outputs.T, [(0, 0), (0, 1)])))  # With no bias.
        config = (
            f"input-node name=input dim={frames}\n"
            "component name=w type=AffineComponent matrix=weights learning-rate=1\n"
            "component-node name=w component=w input=input\n"
            "output-node name=output input=w\n"
        )
        kaldi.run(["nnet3-init", "-", "0.raw"], stdin=config.encode(), cwd=folder)

    @staticmethod
    def as_fst(graph, labels):
        """Arcs that differ only in weight are summed here, since Kaldi would keep just the best of them."""
        arcs = np.column_stack([graph.sources(), labels[graph.label], graph.target])
        arcs, which = np.unique(arcs, axis=0, return_inverse=True)
        with np.errstate(divide="ignore"):
            cost, final = -np.log(np.bincount(which.ravel(), graph.weight)), -np.log(graph.final)
        return build_fst(graph.start, np.column_stack([arcs[:, [0, 1, 1]], cost, arcs[:, 2]]), final)

    def objective(self, numerator, leak):
        """The objective of the whole utterance, and its gradient, which one step of training adds."""
        run, frames, option = self.kaldi.run, len(self.outputs), f"--leaky-hmm-coefficient={leak}"
        (self.folder / "num").write_bytes(b"u " + self.as_fst(numerator, self.ids).write_to_string())
        get_egs = ["nnet3-chain-e2e-get-egs", "--compress=false", f"--num-frames={frames}"]
        run([*get_egs, "ark:feats", "ark:num", "final.mdl", "ark:egs"], cwd=self.folder)
        said = []
        run(
            ["nnet3-chain-compute-prob", option, "0.raw", "den.fst", "ark:egs"],
            cwd=self.folder,
            messages=said,
        )
        per_frame = float(re.search(r"for 'output' is (\S+) per frame", "\n".join(said))[1])
        train = ["nnet3-chain-train", option, "--use-gpu=no", "--max-param-change=0", "--binary=false"]
        trained = run([*train, "0.raw", "den.fst", "ark:egs", "-"], cwd=self.folder)
        return per_frame * frames, parse_matrix(trained).T - self.outputs


def our_objective(outputs, numerator, denominator):
    tensor = torch.tensor(outputs, requires_grad=True)
    loss, counted = lfmmi_loss(tensor, [(0, len(outputs))], [numerator], denominator)
    loss.backward()
    assert counted == [True]
    return -loss.item(), -tensor.grad.numpy()


def training_case(has_tree=False, spread=2.0):
    """Outputs, a numerator with two weighted transcripts, and a denominator, over four units."""
    random, size = np.random.default_rng(0), 5
    first, second = linear_acceptor([2, 3, 3, 1, 4, 2, 1]), linear_acceptor([2, 4, 1, 3, 1])
    either = first.copy().union(second.copy().set_final(5, 1.5))
    tree = num_outputs(size) + random.integers(0, 6, (size, size)) if has_tree else None
    graphs = TrainingGraphs(unit_bigram([first, second], size), size, tree)
    outputs = random.normal(0, spread, (20, num_outputs(size) + 6 * has_tree)).clip(-29, 29)
    return outputs.astype(np.float32).astype(float), graphs.numerator(either), graphs.denominator


@pytest.mark.parametrize(("has_tree", "spread"), [(False, 2.0), (True, 2.0), (False, 10.0)])
def test_the_objective_and_its_gradient_are_kaldis(kaldi, tmp_path, has_tree, spread):
    """Kaldi's denominator starts and ends anywhere, and leaks. Its numerators do not, and so it cancels."""
    outputs, numerator, denominator = training_case(has_tree, spread)
    chain = Chain(kaldi, tmp_path, outputs, denominator)
    wanted, rivals = (chain.objective(graph, 0.1) for graph in (numerator, denominator))
    objective, gradient = our_objective(outputs, numerator, denominator)
    assert objective == pytest.approx(wanted[0] - rivals[0], abs=2e-4 * spread) and objective < -5
    assert gradient == pytest.approx(wanted[1] - rivals[1], abs=2e-5 * spread)


def as_kaldi_runs_it(graph, leak):
    """A denominator with Kaldi's three changes, as a plain graph.

    It starts in the mean of the first hundred frames' distributions over states, and ends anywhere. Before
    each frame and after the last, `leak` times the total weight is added in that same distribution.
    """
    size, source = len(graph.final), graph.sources()
    steps = np.zeros((graph.label.max() + 1, size, size))
    np.add.at(steps, (graph.label, source, graph.target), graph.weight)
    walk = steps.sum(axis=0) / (steps.sum(axis=(0, 2)) + graph.final)[:, None]
    visits = np.array([np.linalg.matrix_power(walk, frames)[graph.start] for frames in range(100)])
    initial = (visits / visits.sum(axis=1, keepdims=True)).mean(axis=0)
    leaky = steps @ (np.eye(size) + leak * initial)
    leaky = np.concatenate([leaky, ((1 + leak) * initial @ leaky)[:, None]], axis=1).transpose(1, 0, 2)
    source, label, target = np.nonzero(leaky)
    first = np.searchsorted(source, np.arange(size + 2))
    labels = (column.astype(np.int32) for column in (label, target))
    return Arcs(size, first, *labels, leaky[source, label, target], np.ones(size + 1))


@pytest.mark.parametrize("leak", [1e-5, 0.1])
def test_kaldis_own_denominator_differs_only_by_its_start_end_and_leak(kaldi, tmp_path, leak):
    outputs, numerator, denominator = training_case()
    theirs = Chain(kaldi, tmp_path, outputs, denominator).objective(numerator, leak)
    objective, gradient = our_objective(outputs, numerator, as_kaldi_runs_it(denominator, leak))
    assert objective == pytest.approx(theirs[0], abs=2e-4) and gradient == pytest.approx(theirs[1], abs=2e-5)
    assert abs(our_objective(outputs, numerator, denominator)[0] - theirs[0]) > 0.1


class Search:
    """Both decoders, with beams that lose nothing, over one graph."""

    def __init__(self, kaldi, folder, sentences):
        self.kaldi, self.folder = kaldi, folder
        self.lang = make_lang(estimate(sentences, 3), folder / "lang")
        make_graph(self.lang, folder)
        self.tables = monophone(folder, len(self.lang.units))
        write_fst(folder / "ids.fst", relabel(self.tables, read_fst(folder / "HCLG.fst")))

    def decode(self, outputs, scale, beam):
        """Our hypothesis, and the name of Kaldi's lattice. That has every alignment, as ours does."""
        options = SearchOptions(scale, beam=1000.0, max_active=10**6, lattice_beam=beam)
        limits = [f"--acoustic-scale={scale}", "--beam=1000", f"--lattice-beam={beam}"]
        command = ["latgen-faster-mapped", *limits, "--determinize-lattice=false", "final.mdl", "ids.fst"]
        self.kaldi.run(
            [*command, "ark:-", "ark:lat", "ark,t:words", "ark,t:ali"],
            stdin=f"u {matrix_text(outputs)}".encode(),
            cwd=self.folder,
        )
        return Decoder(self.folder, options, confidences=True).decode(outputs, 0.03)

    def numbers(self, name):
        return list(map(int, read_table(self.folder / name)["u"].split()))

    def run(self, *commands):
        return self.kaldi.run(*commands, cwd=self.folder).decode()


@pytest.fixture(scope="module")
def search(kaldi, tmp_path_factory):
    return Search(kaldi, tmp_path_factory.mktemp("search"), Language(2, words=30).sentences(60))


def noise(search, seed):
    return (
        np.random.default_rng(seed).normal(0, 3, (40, num_outputs(len(search.lang.units)))).astype(np.float32)
    )


@pytest.mark.parametrize(("seed", "scale"), [(0, 1.0), (1, 0.7), (2, 1.5)])
def test_the_best_path_and_the_frames_posteriors_are_kaldis(search, seed, scale):
    outputs = noise(search, seed)
    found = search.decode(outputs, scale, 6.0)
    assert [token.text for token in found.tokens] == [search.lang.words[n] for n in search.numbers("words")]
    assert of_path(search.tables, found.labels).tolist() == search.numbers("ali") and len(found.tokens) > 1

    lattice, ours, theirs = found.lattice, np.zeros(outputs.shape), np.zeros(outputs.shape)
    passing, _ = lattice_kernel.posteriors(lattice.source, lattice.target, lattice.cost, lattice.final)
    frames = lattice_kernel.node_frames(lattice.source, lattice.target, lattice.label, len(lattice.final))
    heard, columns = lattice.label > 0, label_outputs(len(search.lang.units))
    np.add.at(ours, (frames[lattice.source[heard]], columns[lattice.label[heard]]), passing[heard])
    printed = search.run(
        ["lattice-to-post", f"--acoustic-scale={scale}", "ark:lat", "ark:-"],
        ["post-to-pdf-post", "final.mdl", "ark:-", "ark,t:-"],
    )
    for frame, pairs in enumerate(map(str.split, re.findall(r"\[(.*?)\]", printed))):
        theirs[frame, list(map(int, pairs[::2]))] = list(map(float, pairs[1::2]))
    assert ours == pytest.approx(theirs, abs=2e-5) and (ours.max(axis=1) < 0.9).sum() > 10


def test_word_times_and_confidences_are_those_of_lattice_to_ctm_conf(kaldi, tmp_path):
    """Kaldi groups rival words by edit distance, and we by time. With clear pauses, the two agree."""
    words = ["ka", "ki", "ta", "ti", "mes", "nes"]
    search = Search(kaldi, tmp_path, np.random.default_rng(0).choice(words, (30, 3)).tolist())
    sounds = ["<sp>", "k t", "a i", "<sp>", "m n", "e", "s", "<sp>", "k t", "a i", "<sp>"]
    outputs = np.full((3 * len(sounds), num_outputs(len(search.lang.units))), -40, np.float32)
    random = np.random.default_rng(1)
    for place, rivals in enumerate(sounds):
        for unit in map(search.lang.units.index, rivals.split()):
            outputs[3 * place + np.arange(3), 2 * unit - np.array([2, 1, 1])] = random.normal(0, 0.5, 3)
    found = search.decode(outputs, 1.0, 15.0)
    entries = [[n, n, *map(search.lang.units.index, w)] for n, w in enumerate(search.lang.words) if n]
    write(tmp_path / "lexicon", "".join(" ".join(map(str, row)) + "\n" for row in [[0, 0, 1], *entries]))
    scales = ["--acoustic-scale=0.6", "--lm-scale=0.6", "--decode-mbr=false"]
    to_ctm = ["lattice-to-ctm-conf", *scales, "--frame-shift=0.03", "--confidence-digits=5", "ark:-", "-"]

    def columns(*first):
        printed = search.run([*first, "ark:lat", "ark:-"], to_ctm)
        return np.array([line.split()[2:] for line in printed.splitlines()], float)

    # Times need a lattice that is aligned by words, but aligning keeps only the best of a word's alignments.
    timed, summed = columns("lattice-align-words-lexicon", "lexicon", "final.mdl"), columns("lattice-copy")
    ours = [(t.start, t.end - t.start, search.lang.words.index(t.text), t.confidence) for t in found.tokens]
    assert np.array(ours) == pytest.approx(np.column_stack([timed[:, :3], summed[:, 3]]), abs=2e-5)
    assert len(ours) == 3 and summed[:, 3].max() < 0.95


MFCC_OPTIONS = {
    "ours": (ROOT / "conf/mfcc.conf").read_text(),
    "defaults": "",
    "others": "--snip-edges=false\n--window-type=hamming\n--frame-length=20\n--frame-shift=15\n"
    "--preemphasis-coefficient=0.9\n--cepstral-lifter=0\n--raw-energy=false\n--remove-dc-offset=false\n",
}


@pytest.mark.parametrize("name", MFCC_OPTIONS)
def test_mfcc_and_their_archives_are_kaldis(kaldi, tmp_path, name):
    language, config = Language(1), write(tmp_path / "mfcc.conf", MFCC_OPTIONS[name])
    wav = write_wav(tmp_path / "u.wav", language.speak(language.sentences(1)[0])[0])
    write(tmp_path / "wav.scp", "u u.wav\n")
    compute = ["compute-mfcc-feats", "--config=mfcc.conf", "--dither=0", "scp:wav.scp"]
    theirs = parse_matrix(kaldi.run([*compute, "ark,t:-"], cwd=tmp_path))
    ours = Mfcc(read_config(config))(next(read_spans(wav, [(0, np.inf)])))
    assert ours == pytest.approx(theirs, abs=2e-3) and len(ours) > 100

    data = DataDir({"u": str(wav)}, [Utterance("u", "u", "u")])
    write_features(
        data, data.utterances, FeatureCache(choose_front_end("mfcc", 0, config)), tmp_path / "feats.ark"
    )
    stored = _read_matrix(read_table(tmp_path / "feats.scp")["u"])
    copied = kaldi.run(["copy-feats", "scp:feats.scp", "ark,t:-"], cwd=tmp_path)
    assert stored == pytest.approx(parse_matrix(copied), abs=1e-4)
    exact = f"u {matrix_text(ours)}".encode()
    assert (tmp_path / "feats.ark").read_bytes() == kaldi.run(
        ["copy-feats", "--compress=true", "ark:-", "ark:-"], stdin=exact
    )


def kaldis_line(kaldi, folder, references, hypotheses):
    write_transcripts(folder / "ref", references)
    write_transcripts(folder / "hyp", hypotheses)
    printed = kaldi.run(["compute-wer", "--mode=all", "ark:ref", "ark:hyp"], cwd=folder).decode()
    return printed.splitlines()[0].removesuffix(" [PARTIAL]")


def test_the_score_line_is_that_of_compute_wer(kaldi, tmp_path):
    """With three words, many alignments tie, and the count of each kind of error depends on the choice."""
    random = np.random.default_rng(0)
    references, hypotheses = (
        {f"u{n}": random.choice(["a", "ř", "ሰ"], random.integers(0, 9)).tolist() for n in names}
        for names in (range(300), range(5, 305))
    )
    theirs = kaldis_line(kaldi, tmp_path, references, hypotheses)
    assert score_files(tmp_path / "ref", tmp_path / "hyp", "WER").line("WER") == theirs


@pytest.mark.parametrize("wrong", [3, 9, 1003])
def test_a_rate_halfway_between_two_hundredths_is_rounded_as_kaldi_does(kaldi, tmp_path, wrong):
    references = {f"u{n}": ["a"] for n in range(4000)}
    hypotheses = references | {f"u{n}": ["b"] for n in range(wrong)}
    assert Errors(4000, 0, 0, wrong).line("WER") == kaldis_line(kaldi, tmp_path, references, hypotheses)
