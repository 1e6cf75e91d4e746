"""Training the top layers of a tiny random w2v-BERT, against transformers and autograd."""

import copy
import json
import platform
import shutil
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from devices import GPUS
from helpers import ROOT, Language, refusal, run
from tiny import record

from cribless.acoustic import train, tuning
from cribless.acoustic.checkpoint import Checkpoint
from cribless.acoustic.model import AcousticModel
from cribless.acoustic.options import TrainOptions
from cribless.acoustic.tuning import TunedLayers
from cribless.data.datadir import read_data_dir
from cribless.errors import InputError
from cribless.features.conformer import Conformer, Sizes
from cribless.features.frontend import TUNED, FrontEnd
from cribless.features.store import FeatureStore
from cribless.jobs.launch import Jobs
from cribless.steps.features import make_features
from cribless.steps.inputs import prepare_audio
from cribless.steps.labels import make_supervision
from cribless.text.textfile import write_transcripts
from cribless.text.words import spell
from cribless.training.job import train_model
from cribless.training.options import JobOptions

ONE = Jobs(nj=1)
THEIRS = {  # The matrices of transformers that make up each of ours.
    "first.widen": ["ffn1.intermediate_dense"],
    "first.narrow": ["ffn1.output_dense"],
    "second.widen": ["ffn2.intermediate_dense"],
    "second.narrow": ["ffn2.output_dense"],
    "attention.split": [f"self_attn.linear_{part}" for part in "qkv"],
    "attention.join": ["self_attn.linear_out"],
    "convolution.widen": ["conv_module.pointwise_conv1"],
    "convolution.narrow": ["conv_module.pointwise_conv2"],
}


def distance(found, expected):
    return np.linalg.norm(np.asarray(found) - np.asarray(expected)) / np.linalg.norm(expected)


def matrices(stock, name):
    number, _, part = name.partition(".")
    return [stock.get_parameter(f"encoder.layers.{number}.{own}.weight") for own in THEIRS[part]]


def changed(stock, changes):
    """A copy of transformers' model, with the changes added to its matrices."""
    stock = copy.deepcopy(stock)
    for name in (name.removesuffix(".up") for name in changes if name.endswith(".up")):
        own, change = matrices(stock, name), changes[f"{name}.up"].float() @ changes[f"{name}.down"].float()
        for matrix, part in zip(own, change.chunk(len(own)), strict=True):
            matrix += part.view_as(matrix)
    return stock


def random_layers(stock, bits=0):
    """All three layers, with random changes that bfloat16 holds exactly."""
    torch.manual_seed(1)
    ours = Conformer(
        stock.state_dict().__getitem__, Sizes(3, 2, 12, 3), torch.device("cpu"), torch.float32, {}
    )
    layers = TunedLayers(ours, {}, bits)
    for weight in layers.parameters():
        weight.data = (0.1 * torch.randn_like(weight)).bfloat16().float()
    return layers


@pytest.mark.parametrize(("bits", "most"), [(0, 1e-4), (8, 0.1)])
def test_the_gradients_are_those_of_transformers(conformer, bits, most):
    if bits and platform.machine() != "x86_64":
        pytest.skip("8 bits need an x86-64 processor")
    layers = random_layers(conformer[0], bits and 7)  # Every x86-64 processor can sum those.
    clips, pulls = ([torch.randn(frames, width) for frames in (37, 9, 21)] for width in (160, 40))
    sum((top * pull).sum() for top, pull in zip(layers(clips, 100), pulls, strict=True)).backward()
    changes = layers.changes()
    stock = changed(conformer[0], changes).requires_grad_()
    for clip, pull in zip(clips, pulls, strict=True):
        (stock(clip[None]).last_hidden_state[0] * pull).sum().backward()
    expected = []
    for name in (name.removesuffix(".up") for name in changes if name.endswith(".up")):
        whole = torch.cat([matrix.grad for matrix in matrices(stock, name)]).flatten(1)
        expected += [changes[f"{name}.up"].float().T @ whole, whole @ changes[f"{name}.down"].float().T]
    assert len(expected) == 2 * 3 * len(THEIRS)
    found = torch.cat([weight.grad.flatten() for weight in layers.parameters()])
    assert distance(found, torch.cat([gradient.flatten() for gradient in expected])) < most


def test_a_long_clip_is_heard_in_equal_parts(conformer):
    layers, clip = random_layers(conformer[0]), torch.randn(50, 160)
    with torch.no_grad():
        whole, short = layers([clip, clip[:7]], 30)
        torch.testing.assert_close(whole, torch.cat(layers([clip[:25], clip[25:]], 30)))
    assert len(short) == 7


@pytest.mark.parametrize("seed", range(5))
def test_batches_by_length_have_each_utterance_once_and_little_padding(seed):
    random = np.random.default_rng(seed)
    examples = [
        train.Example(int(frames), None, None, name=str(n))
        for n, frames in enumerate(random.integers(50, 700, 300))
    ]
    first, second = train.plan(examples, 0.02, TrainOptions(2, batch_seconds=20, min_steps=0), random, True)
    assert sorted(e.name for batch in first for e in batch) == sorted(e.name for e in examples)
    padded = sum(len(batch) * max(e.frames for e in batch) for batch in first)
    assert padded < 1.1 * sum(e.frames for e in examples) and first != second


@pytest.fixture(scope="module")
def speech(tmp_path_factory, conformer):
    """Labelled speech, its features from the top layer and from two below, and a model on the frozen ones."""
    home = tmp_path_factory.mktemp("tuning")
    sentences = record(Language(3), home / "audio", 24)
    prepare_audio([home / "audio"], home / "data", vad=False, jobs=ONE)
    said = {u.name: spell(sentences[u.recording]) for u in read_data_dir(home / "data").utterances}
    write_transcripts(home / "text", said)
    make_supervision(home / "text", home / "labels")
    make_features(home / "data", home / "top", encoder=str(conformer[1]), encoder_layer=3, jobs=ONE)
    for layers in (2, 3):
        make_features(home / "data", home / f"below{layers}", like=home / "top", without_top=layers, jobs=ONE)
    options = JobOptions(
        layers=1, width=32, bottleneck=8, trainer=TrainOptions(2, batch_seconds=8, min_steps=0)
    )
    train_model(home / "top", home / "labels", home / "frozen", options)

    def tuned(folder, layers=2, feats=home / "top", init=home / "frozen", epochs=2):
        trainer = TrainOptions(epochs, 0.003, batch_seconds=8, min_steps=0)
        given = JobOptions(init=init, keep_output=True, below=home / f"below{layers}", trainer=trainer)
        train_model(feats, home / "labels", folder, replace(given, checkpoint_seconds=0.0))
        return folder

    return SimpleNamespace(home=home, tuned=tuned, model=tuned(home / "tuned"), names=sorted(said))


@pytest.fixture
def exact(monkeypatch):
    monkeypatch.setenv("CRIBLESS_PRECISION", "float32")
    monkeypatch.setattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)


def weights_of(folder):
    changes = FrontEnd.load(folder).changes()
    tensors = [*(changes[name] for name in sorted(changes)), *AcousticModel.load(folder).network.parameters()]
    return torch.cat([tensor.detach().float().flatten() for tensor in tensors])


def test_only_the_top_layers_are_stored(speech):
    front_end = FrontEnd.load(speech.model)
    assert front_end.tuned_layers == 2 and {name[0] for name in front_end.changes()} == {"1", "2"}
    assert all(change.any() for change in front_end.changes().values())
    assert json.loads((speech.model / "model.json").read_text())["format_version"] == 4


def test_a_stored_model_hears_as_transformers_would(speech, conformer, exact):
    front_end, samples = FrontEnd.load(speech.model), Language(0).speak(["kata", "mesi"])[0].astype("f4")
    bands = torch.from_numpy(front_end.below(3).extractor()(samples))[None]
    expected = changed(conformer[0], front_end.changes())(bands).last_hidden_state[0]
    assert distance(front_end.extractor()(samples), expected) < 1e-4
    assert distance(FrontEnd.load(speech.home / "top").extractor()(samples), expected) > 0.05


@pytest.mark.parametrize("layers", [2, 3])
def test_features_from_below_are_those_from_the_audio(speech, tmp_path, layers):
    data, below = speech.home / "data", speech.home / f"below{layers}"
    make_features(data, tmp_path / "quick", like=speech.model, below=below, jobs=ONE)
    make_features(data, tmp_path / "whole", like=speech.model, jobs=ONE)
    quick, whole, frozen = map(FeatureStore, (tmp_path / "quick", tmp_path / "whole", speech.home / "top"))
    name = speech.names[0]
    assert distance(quick.raw(name), whole.raw(name)) < distance(frozen.raw(name), whole.raw(name)) / 3


def test_a_second_round_goes_on_from_the_first(speech, tmp_path, monkeypatch):
    make_features(speech.home / "data", tmp_path / "feats", like=speech.model, jobs=ONE)
    monkeypatch.setattr(tuning, "optimise", lambda *_: None)
    again = speech.tuned(tmp_path / "model", 3, tmp_path / "feats", speech.model)
    first, second = (FrontEnd.load(folder).changes() for folder in (speech.model, again))
    assert all(second[name].equal(change) for name, change in first.items())
    assert not second["0.first.widen.up"].any()


def test_a_killed_tuning_ends_as_an_undisturbed_one(speech, tmp_path, monkeypatch, caplog):
    save = Checkpoint.save

    def save_and_die(self, state):
        save(self, state)
        if state["steps"] == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(Checkpoint, "save", save_and_die)
    with pytest.raises(KeyboardInterrupt):
        speech.tuned(tmp_path)
    with caplog.at_level("INFO", "cribless"):
        speech.tuned(tmp_path)
    assert "Resuming after step 3" in caplog.text and weights_of(tmp_path).equal(weights_of(speech.model))


def short_of_memory(monkeypatch, most_clips):
    forward = TunedLayers.forward

    def or_fail(self, clips, longest):
        if len(clips) > most_clips:
            raise torch.OutOfMemoryError("CUDA out of memory. Tried to allocate 2.00 GiB.")
        return forward(self, clips, longest)

    monkeypatch.setattr(TunedLayers, "forward", or_fail)


def test_smaller_batches_give_the_same_model(speech, tmp_path, monkeypatch, caplog, exact):
    whole = weights_of(speech.tuned(tmp_path / "whole", epochs=1))
    short_of_memory(monkeypatch, 1)
    with caplog.at_level("INFO", "cribless"):
        in_parts = weights_of(speech.tuned(tmp_path / "parts", epochs=1))
    assert "memory ran out" in caplog.text and distance(in_parts, whole) < 1e-3


def test_too_little_memory_for_one_utterance_gets_a_cure(speech, tmp_path, monkeypatch):
    short_of_memory(monkeypatch, 0)

    def tune():
        speech.tuned(tmp_path)

    with pytest.raises(InputError, match="a lower --tune-layers, or --device cpu"):
        ONE.run(tmp_path / "log/train.log", tune)


def test_two_processes_tune_as_one_does(speech, tmp_path, monkeypatch):
    monkeypatch.setenv("CRIBLESS_PRECISION", "float32")
    monkeypatch.setenv("ONEDNN_MAX_CPU_ISA", "AVX2")  # Half precision would hide a small error.
    home = speech.home
    options = [
        "--init",
        home / "frozen",
        "--keep-output",
        "true",
        "--below",
        home / "below2",
        "--device",
        "cpu",
    ]
    options += ["--epochs", 1, "--min-steps", 0, "--batch-seconds", 8, home / "top", home / "labels"]
    for processes in "12":
        run("steps/train.sh", "--gpus", processes, *options, tmp_path / processes)
    assert "in 2 processes" in (tmp_path / "2/log/train.log").read_text()
    assert distance(weights_of(tmp_path / "2"), weights_of(tmp_path / "1")) < 1e-3


@pytest.mark.parametrize("harm", [lambda path: path.unlink(), lambda path: path.write_bytes(b"x")])
def test_lost_layers_are_never_taken_for_frozen_ones(speech, tmp_path, harm):
    harm(shutil.copytree(speech.model, tmp_path / "model") / TUNED)
    with pytest.raises(InputError, match=r"encoder\.safetensors is missing or damaged"):
        FrontEnd.load(tmp_path / "model").extractor()


def test_a_tuned_model_refuses_frozen_features(speech):
    with pytest.raises(InputError, match="not those that the model was trained on"):
        AcousticModel.load(speech.model).outputs(FeatureStore(speech.home / "top"), speech.names)


def test_what_cannot_be_tuned_is_refused(speech, tmp_path):
    home, model = speech.home, FrontEnd.load(speech.model)
    with pytest.raises(InputError, match="has 3 layers"):
        model.below(4)
    with pytest.raises(InputError, match="has 2 tuned layers"):
        model.below(1)
    with pytest.raises(InputError, match="Only a w2v-BERT"):
        FrontEnd.load(ROOT / "models/multilingual").below(1)
    said = refusal("steps/train.sh", "--below", home / "top", home / "top", home / "labels", tmp_path)
    assert "from a lower layer of the same encoder" in said


def test_another_device_gives_what_the_processor_does(speech, tmp_path, monkeypatch):
    monkeypatch.setenv("CRIBLESS_PRECISION", "float32")
    monkeypatch.setenv("CRIBLESS_DEVICE", "cpu")
    for kind in ("cpu", "pretend"):
        command = [sys.executable, ROOT / "tests/acoustic/pretend_gpu.py", kind, speech.home, tmp_path / kind]
        subprocess.run(command, check=True)
    here, there = (np.load(tmp_path / kind / "scores.npz") for kind in ("cpu", "pretend"))
    assert there["operations"] > 1000 and distance(there["scores"], here["scores"]) < 0.02


@pytest.mark.parametrize("device", GPUS)
def test_a_model_from_a_gpu_is_near_one_from_the_processor(speech, tmp_path, monkeypatch, device):
    monkeypatch.setenv("CRIBLESS_DEVICE", device)
    speech.tuned(tmp_path)
    monkeypatch.setenv("CRIBLESS_DEVICE", "cpu")
    assert distance(weights_of(tmp_path), weights_of(speech.model)) < 0.1
