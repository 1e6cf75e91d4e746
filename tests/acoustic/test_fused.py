"""The passes that are written out for a processor, against autograd."""

import os
import subprocess
import sys

import numpy as np
import pytest
import torch

from cribless.acoustic.batch import Dropout, pack
from cribless.acoustic.fused import hidden_layers
from cribless.acoustic.network import Shape, Tdnnf
from cribless.features.threads import Task, results, whole_operations

CPU = torch.device("cpu")


def case(seed, longest=60):
    random = np.random.default_rng(seed)
    torch.manual_seed(seed)
    width, layers = int(random.integers(8, 70)), int(random.integers(1, 4))
    network = Tdnnf(Shape(7, 4, layers, width, int(random.integers(1, 8))))
    features = [torch.randn(frames, 7) for frames in random.integers(1, longest, 3)]
    batch = pack(features, random.choice([0.01, 0.02]), CPU, rounded=bool(seed % 2))
    lower = [value for name, value in network.named_parameters() if not name.startswith("output")]
    return network, batch, Dropout.drawn(batch, layers + 1, width, 0.2), lower


def with_gradients(hidden, parameters):
    weights = torch.randn(hidden.shape, generator=torch.Generator().manual_seed(0))
    return [hidden.float(), *torch.autograd.grad((hidden * weights).sum(), parameters)]


@pytest.mark.parametrize("longest", [60, 500], ids=["whole", "in halves"])
@pytest.mark.parametrize("seed", range(6))
def test_the_outputs_and_gradients_are_autograds(seed, longest):
    network, batch, dropout, lower = case(seed, longest)
    found = with_gradients(hidden_layers(batch, dropout, lower), lower)
    expected = with_gradients(network.stepwise(batch, dropout), lower)
    torch.testing.assert_close(found, expected, atol=5e-4, rtol=1e-4)


@pytest.mark.parametrize(("seed", "longest"), [(0, 60), (1, 60), (2, 60), (3, 500)])
def test_in_half_precision_they_are_as_near_as_autograds(seed, longest):
    network, batch, dropout, lower = case(seed, longest)
    exact = with_gradients(network.stepwise(batch, dropout), lower)
    batch.features = batch.features.bfloat16()
    with torch.autocast("cpu", torch.bfloat16):
        both = hidden_layers(batch, dropout, lower), network.stepwise(batch, dropout)
    ours, autograds = (
        np.mean([((a - b).norm() / b.norm()).item() for a, b in zip(found, exact, strict=True)])
        for found in (with_gradients(hidden, lower) for hidden in both)
    )
    assert ours < 2 * autograds < 0.4


def test_spare_threads_change_nothing():
    _, batch, dropout, lower = case(0, 500)
    before, found = torch.get_num_threads(), []
    try:
        for threads in (1, 3):
            torch.set_num_threads(threads)
            with whole_operations():
                found.append(with_gradients(hidden_layers(batch, dropout, lower), lower))
                assert results([Task(number.__neg__) for number in range(50)]) == list(range(0, -50, -1))
            assert torch.get_num_threads() == threads
    finally:
        torch.set_num_threads(before)
    torch.testing.assert_close(*found, atol=0, rtol=0)


def test_kernels_round_alike_when_just_compiled_and_from_the_cache(tmp_path):
    """A first run that is killed resumes with cached kernels, and must give the same model."""
    program = """
import hashlib, numpy as np
from cribless.acoustic.fused_kernel import activate
products, masks, hidden = np.random.default_rng(0).standard_normal((3, 50, 256), np.float32)
activate(products, masks[0], masks, np.arange(50), products, 0.0, hidden)
print(hashlib.sha256(hidden).hexdigest())
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (subprocess.check_output([sys.executable, "-c", program], env=environment) for _ in "12")
    assert first == second and any(tmp_path.rglob("*.nbi"))


def test_features_that_need_a_gradient_get_one():
    network, batch, _, _ = case(0)
    batch.features.requires_grad_()
    network.hidden(batch, 0.1).square().sum().backward()
    assert batch.features.grad.abs().sum() > 0


def test_dropout_hides_its_share_and_the_gaps():
    batch = pack([torch.zeros(900, 1), torch.zeros(600, 1)], 0.02, CPU)
    dropout = Dropout.drawn(batch, 3, 256, 0.1)
    factors, present = dropout.masks[dropout.choices], batch.present[:, 0] > 0
    assert not factors[:, ~present].any()
    assert (factors[:, present] == 0).float().mean() == pytest.approx(0.1, abs=0.01)
    assert factors[:, present].mean() == pytest.approx(1, abs=0.01)
