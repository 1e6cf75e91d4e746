"""Moving a network to another front end, by fitting its first matrix to the new features."""

from dataclasses import replace

import numpy as np
import torch

from cribless.acoustic.model import AcousticModel
from cribless.acoustic.network import Tdnnf
from cribless.data.sample import choose
from cribless.features.store import FeatureStore

_SECONDS = 1200.0  # Of speech, at most.
_RIDGE = 0.01  # Against the features' variance, which is 1.


def refitted(model: AcousticModel, own: FeatureStore, other: FeatureStore) -> tuple[AcousticModel, float]:
    """`model` for the front end of `other`, and the share of its first layer's variance that is reproduced.

    Both stores hold the same speech, and `own` has the model's front end. The first layer is linear, so ridge
    regression finds the matrix that gives nearly the same values from the other features.
    """
    own.check_front_end(model.front_end)
    utterances, moments = other.data.utterances, other.pooled_moments()
    matrix = model.network.project.weight.detach().cpu().numpy()
    gram, cross = np.zeros((moments.shape[1],) * 2), np.zeros((moments.shape[1], len(matrix)))
    frames, power = 0, 0.0
    for place in choose([u.end - u.start for u in utterances], _SECONDS):
        given = other.read(utterances[place].name, moments)
        wanted = own.read(utterances[place].name, model.moments) @ matrix.T
        times = (np.arange(len(given)) + 0.5) * other.front_end.frame_shift
        wanted = wanted[np.minimum(times // own.front_end.frame_shift, len(wanted) - 1).astype(int)]
        gram, cross = gram + given.T @ given, cross + given.T @ wanted
        frames, power = frames + len(given), power + float(np.square(wanted).sum())
    fitted = np.linalg.solve(gram + _RIDGE * frames * np.eye(len(gram)), cross)
    network = Tdnnf(replace(model.network.shape, inputs=len(gram)))
    network.load_state_dict(model.network.state_dict() | {"project.weight": torch.from_numpy(fitted.T)})
    explained = float((fitted * (2 * cross - gram @ fitted)).sum()) / power
    return replace(model, front_end=other.front_end, network=network, moments=moments), explained
