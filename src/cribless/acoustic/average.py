"""Averaging the weights of networks that were trained from one start (Wortsman et al., 2022)."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

from cribless.acoustic.model import AcousticModel
from cribless.errors import InputError


def averaged(model: AcousticModel, others: Mapping[Path, AcousticModel]) -> AcousticModel:
    """`model` with the mean of all the weights. It errs less than each, and costs no more to run than one.

    That holds only if all began from the same lower layers. `others` are given by their folders.
    """
    if not others:
        return model
    for folder, other in others.items():
        is_alike = (other.front_end, other.units) == (model.front_end, model.units)
        if not is_alike or other.network.shape != model.network.shape or np.any(other.tree != model.tree):
            raise InputError(
                f"{folder} has other features, units, sizes or contexts than the new model, so their weights "
                "cannot be averaged. Give --average-with a model that was trained in the same way."
            )
    states, network = [m.network.state_dict() for m in (model, *others.values())], deepcopy(model.network)
    network.load_state_dict(
        {name: torch.stack([s[name].cpu() for s in states]).mean(0) for name in states[0]}
    )
    return replace(model, network=network)
