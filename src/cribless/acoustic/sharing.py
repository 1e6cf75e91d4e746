"""Letting the outputs of marked letters share what is learned of their base letter."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import torch
from torch import nn
from torch.nn.utils import parametrize

from cribless.acoustic.network import Tdnnf
from cribless.decoding.topology import graph_labels, label_outputs
from cribless.text.units import base_of


class _WithShared(nn.Module):
    """Adds to each output's weights a row that it shares with others."""

    def __init__(self, members: torch.Tensor, like: torch.Tensor) -> None:
        super().__init__()
        self.members = nn.Buffer(members.to(like), persistent=False)
        self.shared = nn.Parameter(like.new_zeros(members.shape[1], like.shape[1]))

    def forward(self, own: torch.Tensor) -> torch.Tensor:
        with torch.autocast(own.device.type, enabled=False):
            return own + self.members @ self.shared


def families(units: Sequence[str], tree: np.ndarray | None = None) -> np.ndarray:
    """Which outputs belong together, (outputs, families), as ones and zeros.

    A family is the first frames, or the further frames, of a letter with all its accents and tone marks.
    """
    bases = list(map(base_of, units))
    number = {base: n for n, base in enumerate(base for base, size in Counter(bases).items() if size > 1)}
    outputs, labels = label_outputs(len(units), tree), graph_labels(len(units))
    members = np.zeros((outputs.max() + 1, 2 * len(number)), np.float32)
    for output, unit, begins in zip(outputs[1:], labels.unit[1:], labels.begins[1:], strict=True):
        if bases[unit] in number:
            members[output, 2 * number[bases[unit]] + begins] = 1
    return members


@contextmanager
def sharing(network: Tdnnf, members: np.ndarray) -> Iterator[None]:
    """While it lasts, each of the `families` has weights in common. They then join each output's own."""
    if not members.size:
        yield
        return
    shared = _WithShared(torch.from_numpy(members), network.output.weight)
    parametrize.register_parametrization(network.output, "weight", shared)
    try:
        yield
    finally:
        parametrize.remove_parametrizations(network.output, "weight")
