"""What a GPU would run, on the processor; and, where there is a GPU, on that."""

import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import torch
import transformers
from devices import CUDA, DEVICES
from helpers import ROOT, TINY_MODEL, Language, refusal, run

from cribless.acoustic import model as acoustic
from cribless.features import encoder
from cribless.features.batches import batched
from cribless.features.device import Precision, best_device, conformer_precision, device_for, encoders_at_once
from cribless.features.store import FeatureStore

SCRIPT = ROOT / "tests/acoustic/gradients.py"
TOLERANCE = {"cpu": 1e-4, "cuda": 0.05}


def distance(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def test_two_processes_give_the_gradients_of_one(tmp_path):
    environment = os.environ | {"CRIBLESS_DEVICE": "cpu", "OMP_NUM_THREADS": "1"}
    subprocess.run([sys.executable, SCRIPT, tmp_path / "1"], env=environment, check=True)
    run("utils/torchrun.py", "--processes", 2, sys.executable, SCRIPT, tmp_path / "2", env=environment)
    (one, alone), (two, together) = (torch.load(tmp_path / name) for name in "12")
    assert (one, two) == (1, 2) and [int(tally[2]) for tally, _ in alone] == [0, 0, 1]
    assert all(gradient.norm() > 0.01 for _, gradient in alone)
    torch.testing.assert_close(together, alone, rtol=1e-4, atol=1e-5)


def test_a_process_that_fails_gives_its_own_message(universal, tmp_path):
    options = ["--gpus", 2, "--device", "cpu", "--width", 4, "--bottleneck", 8]
    said = refusal(
        "steps/train.sh", *options, universal.parent / "feats", universal.parent / "labels", tmp_path
    )
    assert "wider than its layer" in said and "Traceback" not in (tmp_path / "log/train.log").read_text()


@pytest.mark.parametrize("device", [CUDA])
def test_a_gpu_trains(universal, tmp_path, device):
    run(
        "steps/train.sh",
        "--device",
        device,
        universal.parent / "feats",
        universal.parent / "labels",
        tmp_path,
    )
    log = (tmp_path / "log/train.log").read_text()
    objectives = [
        float(line.split("objective ")[1].split()[0]) for line in log.splitlines() if "objective" in line
    ]
    assert "on cuda" in log and objectives[-1] > objectives[0] / 2


@pytest.mark.parametrize(
    ("device", "said"), [("gpu", "takes cpu, cuda, cuda:N or mps"), ("cuda:63", "GPUs here")]
)
def test_a_device_that_is_not_there_is_refused(tmp_path, device, said):
    assert said in refusal("steps/transcribe.sh", "--device", device, TINY_MODEL, tmp_path, tmp_path / "out")


def test_batches_count_their_padding():
    assert list(batched([1, 2, 2, 3, 9, 1], int, 6)) == [[1, 2, 2], [3], [9], [1]]


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("kind", ["Wav2Vec2", "Hubert"])
@pytest.mark.parametrize("norm", ["group", "layer"])
def test_the_encoder_gives_the_same_in_batches(tmp_path, monkeypatch, device, kind, norm):
    torch.manual_seed(0)
    sizes = {"hidden_size": 32, "num_hidden_layers": 2, "num_attention_heads": 2, "intermediate_size": 32}
    config = getattr(transformers, f"{kind}Config")(
        **sizes,
        conv_dim=[16] * 7,
        initializer_range=0.1,
        feat_extract_norm=norm,
        do_stable_layer_norm=norm == "layer",
    )
    stock, prepare = (
        getattr(transformers, f"{kind}Model")(config).eval(),
        transformers.Wav2Vec2FeatureExtractor(),
    )
    stock.save_pretrained(tmp_path)
    prepare.save_pretrained(tmp_path)
    monkeypatch.setenv("CRIBLESS_DEVICE", device)
    for name, value in {"batch_seconds": 60.0, "fast_dtype": torch.float32, "speed_up": None}.items():
        monkeypatch.setattr(encoder, name, lambda *_, value=value: value)
    pieces = [Language(0).speak(["kata"] * n)[0].astype("f4") for n in (3, 1, 2)]
    for samples, found in zip(pieces, encoder.open_encoder(str(tmp_path), 2).many(pieces), strict=True):
        with torch.no_grad():
            expected = stock(**prepare(samples, sampling_rate=16000, return_tensors="pt")).last_hidden_state[
                0
            ]
        assert distance(found, expected.numpy()) < TOLERANCE[device]


@pytest.mark.parametrize("device", DEVICES)
def test_a_model_scores_the_same_in_batches(universal, monkeypatch, device):
    store = FeatureStore(universal.parent / "feats")
    names = [utterance.name for utterance in store.data.utterances[:20]]
    monkeypatch.setenv("CRIBLESS_DEVICE", "cpu")
    model = acoustic.AcousticModel.load(universal)
    expected = list(model.outputs(store, names))
    assert [store.frames(name) for name in names] == [len(store.read(name, model.moments)) for name in names]
    monkeypatch.setenv("CRIBLESS_DEVICE", device)
    monkeypatch.setattr(acoustic, "batch_seconds", lambda _: 20.0)
    found = acoustic.AcousticModel.load(universal).outputs(store, names)
    assert max(distance(*pair) for pair in zip(found, expected, strict=True)) < TOLERANCE[device]


@pytest.fixture
def gpu(monkeypatch):
    """PyTorch says that there is one, of 8 GB."""
    monkeypatch.delenv("CRIBLESS_DEVICE", raising=False)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setattr(torch.cuda, "get_device_properties", lambda _: SimpleNamespace(total_memory=8e9))


def test_a_small_network_takes_a_gpu_only_if_it_is_named(gpu, monkeypatch):
    assert [device_for(is_small).type for is_small in (True, False)] == ["cpu", "cuda"]
    monkeypatch.setenv("CRIBLESS_DEVICE", "cuda")
    assert device_for(is_small=True).type == "cuda"


def test_a_small_gpu_holds_one_encoder_at_a_time(gpu, monkeypatch):
    assert encoders_at_once(8) == 1
    monkeypatch.setenv("CRIBLESS_DEVICE", "cpu")
    assert encoders_at_once(8) == 8


def test_apples_gpu_is_taken_where_there_is_one(monkeypatch):
    monkeypatch.delenv("CRIBLESS_DEVICE", raising=False)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    assert conformer_precision(best_device()) == Precision(torch.float32) and best_device().type == "mps"
