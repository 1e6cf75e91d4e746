import json
from dataclasses import replace

import numpy as np
import pytest
import torch

from cribless.acoustic.batch import pack
from cribless.acoustic.model import AcousticModel, through_channel
from cribless.acoustic.network import FactorisedLayer, Shape, Tdnnf
from cribless.errors import InputError
from cribless.features.frontend import FrontEnd

CPU = torch.device("cpu")


@pytest.fixture
def network():
    torch.manual_seed(0)
    made = Tdnnf(Shape(inputs=5, outputs=6, layers=3, width=16, bottleneck=4))
    torch.nn.init.normal_(made.output.weight)
    return made


@pytest.mark.parametrize("shift", [0.01, 0.02])
def test_an_utterance_gives_the_same_outputs_alone_and_in_a_batch(network, shift):
    utterances = [torch.randn(frames, 5) for frames in (30, 1, 17)]
    batch = pack(utterances, shift, CPU)
    together = network(batch)
    assert batch.spans[0] == (0, round(30 * shift / 0.03))
    for features, (begin, end) in zip(utterances, batch.spans, strict=True):
        alone = network(pack([features], shift, CPU, rounded=False))
        torch.testing.assert_close(alone[: end - begin], together[begin:end], atol=1e-4, rtol=1e-4)


def test_the_constraint_makes_the_bottleneck_semi_orthogonal():
    torch.manual_seed(0)
    layer = FactorisedLayer(16, 4)
    torch.nn.init.normal_(layer.narrow.weight)
    for _ in range(10):
        layer.constrain()
    gram = (layer.narrow.weight @ layer.narrow.weight.T).detach()
    torch.testing.assert_close(gram / gram[0, 0], torch.eye(4), atol=1e-4, rtol=0)


def test_a_new_output_layer_keeps_the_lower_layers(network):
    student = network.with_new_output(10)
    assert student.output.weight.shape == (10, 16) and not student.output.weight.any()
    assert torch.equal(student.layers[2].widen.weight, network.layers[2].widen.weight)


def test_the_channel_mixes_likelihoods():
    scores, channel = np.log([[1.0, 2.0, 3.0, 4.0]]), np.array([[1.0, 0.0], [0.5, 0.5]])
    np.testing.assert_allclose(np.exp(through_channel(scores, channel)), [[1, 2, 2, 3]], rtol=1e-6)


def test_a_stored_model_opens_unless_it_is_newer_or_damaged(network, tmp_path):
    AcousticModel(FrontEnd("mfcc"), ["<eps>", "<sp>", "a", "b"], network, np.ones((2, 5), "f4")).save(
        tmp_path
    )
    assert torch.equal(AcousticModel.load(tmp_path).network.output.weight, network.output.weight)
    (tmp_path / "network.safetensors").write_bytes(b"cut")
    with pytest.raises(InputError, match="damaged"):
        AcousticModel.load(tmp_path)
    (tmp_path / "model.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="Update cribless"):
        AcousticModel.load(tmp_path)


@pytest.mark.parametrize(
    ("frames", "shift", "has_channel"), [(1, 0.02, False), (40, 0.02, True), (77, 0.01, False)]
)
def test_a_stored_model_gives_the_scores_that_it_did(tmp_path, frames, shift, has_channel):
    random, network = np.random.default_rng(frames), Tdnnf(Shape(7, 6, 3, 16, 4))
    torch.manual_seed(frames)
    for parameter in network.parameters():
        torch.nn.init.normal_(parameter, std=0.4)
    model = AcousticModel(FrontEnd("mfcc", frame_shift=shift), list("-_ab"), network, np.ones((2, 7), "f4"))
    if has_channel:
        model = replace(
            model, channel=random.random((3, 3)), insertions=random.random((3, 3)), deletions=random.random(3)
        )
    model.save(tmp_path)
    features = random.normal(size=(frames, 7)).astype("f4")
    np.testing.assert_allclose(
        AcousticModel.load(tmp_path).scores(features), model.scores(features), atol=1e-3
    )


@pytest.mark.parametrize("shape", [{"layers": 2}, {"layers": 4}, {"inputs": 8}, {"outputs": 4}])
def test_weights_that_do_not_fit_their_description_are_refused(tmp_path, shape):
    AcousticModel(FrontEnd("mfcc"), list("-_ab"), Tdnnf(Shape(7, 6, 3, 16, 4)), np.ones((2, 7), "f4")).save(
        tmp_path
    )
    stored = json.loads((tmp_path / "model.json").read_text())
    (tmp_path / "model.json").write_text(json.dumps(stored | {"shape": stored["shape"] | shape}))
    with pytest.raises(InputError, match="does not fit model.json"):
        AcousticModel.load(tmp_path)
