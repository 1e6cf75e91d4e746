"""Our network in nnet3, against the same network in NumPy, and the lengths of Kaldi's examples."""

import math

import numpy as np
import pytest
import safetensors.numpy
from helpers import ROOT

from cribless.acoustic.model import AcousticModel
from cribless.decoding.supervision import emitting_graph, linear_acceptor
from cribless.kaldi import nnet
from cribless.kaldi.egs import allowed_length, fewest_frames
from cribless.kaldi.nnet import matrix_entry

MODEL = ROOT / "models/multilingual"
FEATURES = np.random.default_rng(0).normal(size=(90, 512)).astype(np.float32)


@pytest.fixture(scope="module")
def weights():
    stored = safetensors.numpy.load_file(MODEL / "network.safetensors")
    return {name: value for name, value in stored.items() if name != "moments"}


def computed(kaldi, raw, folder):
    (folder / "raw").write_bytes(raw)
    command = ["nnet3-compute", "--use-gpu=no", "--frame-subsampling-factor=3", "raw", "ark:-", "ark,t:-"]
    printed = kaldi.run(command, stdin=matrix_entry("u", nnet.input_rows(FEATURES, 0.02)), cwd=folder)
    return np.array(printed.split()[2:-1], float).reshape(60, -1)


def test_kaldi_gives_the_phone_recognisers_scores_away_from_the_ends(kaldi, weights, tmp_path):
    raw = nnet.to_nnet3(weights, nnet.Regularisers(0.35, 0.25, 0.1))
    inside = slice(nnet.count_layers(weights), -nnet.count_layers(weights))
    ours = AcousticModel.load(MODEL).scores(FEATURES)
    assert ours.std() > 0.5 and np.allclose(computed(kaldi, raw, tmp_path)[inside], ours[inside], atol=1e-3)
    back = nnet.from_nnet3(raw)
    assert back.keys() == weights.keys() and all((back[name] == weights[name]).all() for name in back)


def test_shared_output_weights_are_folded_into_each_outputs_own(kaldi, weights, tmp_path):
    families = np.zeros((80, 2))
    families[[2, 6], 0] = families[[3, 7], 1] = 1
    raw = bytearray(nnet.to_nnet3(weights, nnet.Regularisers(families=families)))
    dict(nnet._arrays(raw))["output.shared.weight"][:] = FEATURES[:2, :256] / 10
    folded = nnet.from_nnet3(bytes(raw))
    changed = (folded["output.weight"] != weights["output.weight"]).any(axis=1)
    assert np.flatnonzero(changed).tolist() == [2, 3, 6, 7]
    scores = [computed(kaldi, network, tmp_path) for network in (raw, nnet.to_nnet3(folded))]
    assert np.allclose(*scores, atol=1e-3)


def test_an_utterance_is_stretched_a_little_and_never_below_its_labels():
    for frames in range(1, 1500):
        length = allowed_length(frames, 0)
        assert abs(length - frames) <= 0.1 * frames + 1 and allowed_length(frames, frames) >= frames
        rows = nnet.input_rows(np.arange(frames * 3 // 2)[:, None], 0.02, length)
        assert len(rows) == 3 * length and rows[-1] >= frames * 3 // 2 - 2
    assert len({allowed_length(frames, 0) for frames in range(30, 1000)}) < 22


def test_a_numerator_needs_a_frame_for_each_letter_and_none_for_a_boundary():
    assert fewest_frames(emitting_graph(linear_acceptor([2, 3, 1, 3, 1]), 4)) == 3
    assert fewest_frames(emitting_graph(linear_acceptor([2]).delete_states(), 4)) == math.inf
