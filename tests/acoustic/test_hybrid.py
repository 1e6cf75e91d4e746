"""GMM-HMMs and cross-entropy networks. Kaldi's GMM code runs in the steps' own processes."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import torch
from helpers import TINY_MODEL, Language, refusal, run, write_wav
from scipy.special import logsumexp
from scipy.stats import norm

from cribless.acoustic.align import FrameAligner
from cribless.acoustic.fit import cross_entropy_loss
from cribless.acoustic.gmm import SCALE, GmmModel
from cribless.acoustic.targets import Posteriors, Targets, transition_scores
from cribless.data.scoring import score
from cribless.decoding.arcs import build_fst
from cribless.decoding.supervision import Supervision
from cribless.features.store import FeatureStore
from cribless.text.textfile import read_transcripts, write_transcripts
from cribless.text.words import spell


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    work, language = tmp_path_factory.mktemp("hybrid"), Language(1)
    sentences = {str(n): words for n, words in enumerate(language.sentences(50))}
    for name, words in sentences.items():
        write_wav(work / f"audio/{name}.wav", language.speak(words)[0])
    write_transcripts(work / "truth", sentences)
    write_transcripts(work / "units", {name: spell(words) for name, words in sentences.items()})
    run("local/prepare_audio.py", "--vad", "false", work / "audio", work / "data")
    run("steps/make_features.sh", "--nj", 1, "--like", TINY_MODEL, work / "data", work / "feats")
    run("local/make_supervision.py", "--units", TINY_MODEL, work / "units", work / "labels")
    size = ["--leaves", 15, "--gaussians", 60, "--iterations", 6]
    run("steps/train_gmm.sh", *size, TINY_MODEL, work / "feats", work / "labels", work / "gmm")
    return work


def letter_error(work, model):
    run("steps/decode.sh", "--nj", 1, TINY_MODEL, work / model, work / "feats", work / model / "decode")
    return score(read_transcripts(work / "truth"), read_transcripts(work / model / "decode/text"), "CER").rate


def components(model, frames):
    _, weights, means, variances = model.mixtures
    return np.log(weights) + norm.logpdf(frames[:, None], means, np.sqrt(variances)).sum(axis=2)


def test_a_gmm_recognises_and_scores_as_scipy_does(work):
    model = GmmModel.load(work / "gmm")
    frames = model.frames_of(FeatureStore(work / "feats"), "0")
    mixtures = np.split(components(model, frames), model.mixtures.first[1:-1], axis=1)
    expected = SCALE * np.column_stack([logsumexp(each, axis=1) for each in mixtures]) + model.transitions
    assert model.scores(frames) == pytest.approx(expected, rel=1e-3, abs=0.02)
    assert len(model.mixtures.weights) > 40 and letter_error(work, "gmm") < 10


@pytest.mark.parametrize(("method", "tau"), [("map", 30), ("ml", 0), ("viterbi", 0)])
def test_an_adapted_mean_is_that_of_equation_16(work, method, tau):
    prior, store, labels = (
        GmmModel.load(work / "gmm"),
        FeatureStore(work / "feats"),
        Supervision.load(work / "labels"),
    )
    # One Gaussian for each output, moved off its place; so ML removes none, and has something to do.
    first = prior.mixtures.first[:-1]
    single = (
        np.arange(len(first) + 1),
        np.ones(len(first)),
        prior.mixtures.means[first] + 0.2,
        3 + 0 * prior.mixtures.means[first],
    )
    prior = replace(prior, mixtures=prior.mixtures._make(single))
    prior.save(work / "moved")
    options = ["--adapt", method, "--iterations", 1, "--tau", tau or 1]
    run("steps/train_gmm.sh", *options, work / "moved", work / "feats", work / "labels", work / method)
    aligner, counts, sums = FrameAligner(len(prior.units), prior.tree), 0, 0
    for name, acceptor in labels.acceptors.items():
        frames = prior.frames_of(store, name)
        posteriors = aligner.posteriors(acceptor, prior.scores(frames), method != "viterbi").toarray()
        counts, sums = counts + posteriors.sum(axis=0), sums + posteriors.T @ frames
    expected = (tau * prior.mixtures.means + sums)[counts > 11] / (tau + counts[counts > 11, None])
    assert GmmModel.load(work / method).mixtures.means[counts > 11] == pytest.approx(expected, abs=2e-3)


@pytest.mark.whole
def test_a_network_learns_a_gmms_alignments(work):
    run("steps/align.sh", work / "gmm", work / "feats", work / "labels", work / "targets")
    size = ["--nj", 1, "--layers", 1, "--width", 48, "--bottleneck", 16]
    more = ["--trusted", work / "targets", "--trusted-feats", work / "feats"]
    run("steps/train.sh", *size, *more, work / "feats", work / "targets", work / "dnn")
    assert letter_error(work, "dnn") < 10
    said = refusal(
        "steps/train_gmm.sh", "--adapt", "map", work / "dnn", work / "feats", work / "labels", work / "x"
    )
    assert "only a GMM-HMM can be adapted" in said


def test_unsure_frames_get_no_soft_target(work):
    options = ["--soft", "true", "--min-posterior", 0.9, "--acoustic-scale", 0.1]
    run("steps/align.sh", *options, work / "gmm", work / "feats", work / "labels", work / "soft")
    targets = Targets.load(work / "soft")
    posteriors, aligner = targets.posteriors["0"], FrameAligner(len(targets.units), targets.tree)
    best = aligner.unit_posteriors(posteriors).max(axis=1)
    assert ((best == 0) | (best >= 0.9)).all() and 0 < (best == 0).mean() < 1
    assert ((posteriors.data > 0.1) & (posteriors.data < 0.9)).any()


def test_posteriors_weigh_a_pts_paths_with_the_audio():
    """One unit of two, over three frames, in which it may follow silence or be followed by none."""
    odds, scores = {2: 0.8, 3: 0.2}, np.random.default_rng(0).normal(size=(3, 6))
    pt = build_fst(0, np.array([(0, u, u, -np.log(p), 1) for u, p in odds.items()]), np.array([np.inf, 0]))
    paths = {
        (*[0, 1][:pause], 2 * unit - 2, *[2 * unit - 1] * (2 - pause)): odds[unit]
        for unit, pause in itertools.product(odds, range(3))
    }
    weights = {path: p * np.exp(scores[range(3), path].sum()) for path, p in paths.items()}
    expected = sum(weight * np.eye(6)[list(path)] for path, weight in weights.items()) / sum(weights.values())
    aligner = FrameAligner(4, None)
    assert aligner.posteriors(pt, scores, True).toarray() == pytest.approx(expected, abs=0.02)
    assert tuple(aligner.posteriors(pt, scores, False).indices) == max(weights, key=weights.get)


def test_transitions_are_the_odds_of_leaving_and_staying():
    assert np.exp(transition_scores(np.array([9, 89, 29, 19]), 3, None)) == pytest.approx(
        [0.1, 0.9, 0.6, 0.4]
    )


def test_cross_entropy_is_torchs_on_the_frames_with_targets():
    outputs, wanted = (
        torch.randn(6, 3, generator=torch.Generator().manual_seed(0)),
        torch.rand(3, 3).softmax(1),
    )
    wanted[1] = 0
    loss, _ = cross_entropy_loss(outputs, [(2, 5)], [Posteriors(wanted.numpy())])
    assert loss == pytest.approx(
        torch.nn.functional.cross_entropy(outputs[[2, 4]], wanted[[0, 2]], reduction="sum")
    )
