"""Averaging models, and moving one to other features."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import torch

from cribless.acoustic.model import AcousticModel, averaged, refitted
from cribless.acoustic.network import Shape, Tdnnf
from cribless.data.datadir import DataDir, Utterance
from cribless.errors import InputError
from cribless.features.frontend import FrontEnd

UNITS = ["<eps>", "<sp>", "a"]


def model(seed, width=8):
    torch.manual_seed(seed)
    network = Tdnnf(Shape(6, 4, 1, width, 4))
    torch.nn.init.normal_(network.output.weight)
    return AcousticModel(FrontEnd("own", 1, {}, 0.02), UNITS, network, np.ones((2, 6), np.float32))


def test_every_weight_is_the_mean_and_the_models_are_left_alone():
    models = [model(seed) for seed in range(3)]
    found = averaged(models[0], {Path("a"): models[1], Path("b"): models[2]}).network.state_dict()
    for name, weights in found.items():
        torch.testing.assert_close(weights, sum(model(n).network.state_dict()[name] for n in range(3)) / 3)
    assert torch.equal(models[0].network.output.weight, model(0).network.output.weight)


@pytest.mark.parametrize(
    "other", [model(1, 16), replace(model(1), units=[*UNITS[:2], "b"]), replace(model(1), tree=np.eye(3))]
)
def test_unlike_models_are_not_averaged(other):
    with pytest.raises(InputError, match="there has other"):
        averaged(model(0), {Path("there"): other})


def store(features, front_end):
    return SimpleNamespace(
        data=DataDir({}, [Utterance(name, name, "s", 0, 4) for name in features]),
        front_end=front_end,
        read=lambda name, prior: features[name].astype(np.float32),
        pooled_moments=lambda: np.ones((2, features["0"].shape[1]), np.float32),
        check_front_end=lambda of_model: None,
    )


@pytest.mark.parametrize("repeats", [1, 2])
def test_on_rotated_and_wider_features_a_refitted_model_gives_its_old_scores(repeats):
    random, source = np.random.default_rng(0), model(0)
    own = {str(n): random.normal(size=(200, 6)) for n in range(20)}
    rotation = np.linalg.qr(random.normal(size=(9, 9)))[0]
    other = {n: np.hstack([x, random.normal(size=(200, 3))]) @ rotation for n, x in own.items()}
    front_end = FrontEnd("other", 1, {}, 0.02 / repeats)
    stored = store({n: x.repeat(repeats, 0) for n, x in other.items()}, front_end)
    found, explained = refitted(source, store(own, source.front_end), stored)
    assert found.front_end == front_end and 0.999 < explained <= 1
    scores = replace(found, front_end=source.front_end).scores(other["0"].astype(np.float32))
    np.testing.assert_allclose(scores, source.scores(own["0"].astype(np.float32)), atol=0.5)
    noise = store({n: random.normal(size=(200, 9)) for n in own}, source.front_end)
    assert refitted(source, store(own, source.front_end), noise)[1] < 0.01
