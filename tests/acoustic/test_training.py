"""The trainer gives the same weights however it is run, and leaves the process as it was."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from helpers import run

from cribless.acoustic import checkpoint
from cribless.acoustic.checkpoint import Checkpoint
from cribless.acoustic.model import AcousticModel
from cribless.acoustic.options import TrainOptions
from cribless.acoustic.train import Muon
from cribless.training.job import train_model
from cribless.training.options import JobOptions

OPTIONS = JobOptions(layers=2, width=32, bottleneck=8, trainer=TrainOptions(epochs=2, min_steps=0))
FLAGS = ["--layers", "2", "--width", "32", "--bottleneck", "8", "--epochs", "2", "--min-steps", "0"]


@pytest.fixture(scope="module")
def inputs(universal):
    return universal.parent / "feats", universal.parent / "labels"


@pytest.fixture(scope="module")
def fresh(inputs, tmp_path_factory):
    """The weights that a process of its own gives, with one thread."""
    run("steps/train.sh", "--nj", 1, *FLAGS, *inputs, folder := tmp_path_factory.mktemp("fresh"))
    return (folder / "network.safetensors").read_bytes()


def trained(inputs, folder, options=OPTIONS):
    train_model(*inputs, folder, options)
    return (folder / "network.safetensors").read_bytes()


def interrupt(inputs, folder, monkeypatch):
    """Stop a training once it has saved its third step."""
    save = Checkpoint.save

    def saving(self, state):
        save(self, state)
        if state["steps"] == 3:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, "save", saving)
        trained(inputs, folder, replace(OPTIONS, checkpoint_seconds=0.0))


@pytest.fixture
def three_threads():
    before = torch.get_num_threads()
    torch.set_num_threads(3)
    yield
    torch.set_num_threads(before)


def test_a_used_process_gives_the_weights_of_a_fresh_one(inputs, fresh, tmp_path, three_threads):
    trained(inputs, tmp_path / "other", replace(OPTIONS, width=16))
    torch.rand(5)
    assert trained(inputs, tmp_path / "again") == fresh


@pytest.mark.parametrize("kind", ["new", "transferred", "multitask", "energy"])
def test_training_and_loading_leave_the_process_as_it_was(universal, inputs, tmp_path, three_threads, kind):
    changes = {
        "new": {},
        "transferred": {"init": universal, "tree_from": universal},
        "multitask": {"other_task": [inputs[1]]},
        "energy": {"energy": replace(OPTIONS.energy, untranscribed_feats=inputs[0], chunks=2, sgld_steps=1)},
    }

    def state():
        return torch.get_rng_state().tolist(), np.random.get_state()[1].tolist(), torch.get_num_threads()

    before = state()
    trained(inputs, tmp_path, replace(OPTIONS, **changes[kind]))
    AcousticModel.load(tmp_path)
    assert state() == before


def test_an_interrupted_training_resumes_to_the_same_weights(inputs, fresh, tmp_path, monkeypatch, caplog):
    caplog.set_level("INFO", "cribless")
    interrupt(inputs, tmp_path, monkeypatch)
    assert trained(inputs, tmp_path) == fresh
    assert "Resuming after step 3" in caplog.text


def test_a_checkpoint_of_format_1_is_passed_over(inputs, fresh, tmp_path, monkeypatch, caplog):
    caplog.set_level("INFO", "cribless")
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "_VERSION", 1)
        interrupt(inputs, tmp_path, monkeypatch)
    assert trained(inputs, tmp_path) == fresh
    assert "training starts again" in caplog.text


@pytest.mark.parametrize("shape", [(8, 40), (40, 8)])
def test_muons_step_has_the_gradients_singular_vectors_and_adams_size(shape):
    torch.manual_seed(0)
    left, _, right = torch.linalg.svd(torch.randn(shape), full_matrices=False)
    matrix = torch.zeros(shape, requires_grad=True)
    matrix.grad = left * torch.logspace(0, -1.5, 8) @ right
    Muon([matrix], 0.1).step()
    values = left.T @ -matrix.detach() @ right.T / (0.1 * 0.2 * 40**0.5)
    assert values.diag().min() > 0.65 and values.diag().max() < 1.25
    torch.testing.assert_close(values, values.diag().diag(), atol=0.1, rtol=0)
