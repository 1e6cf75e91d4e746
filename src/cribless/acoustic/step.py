"""One step of training: a batch is read from disk and masked, and gives its gradient."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch

from cribless.acoustic import team
from cribless.acoustic.batch import output_frames, pack, rounded_up
from cribless.acoustic.lfmmi import Span
from cribless.acoustic.network import Tdnnf
from cribless.features.device import fast_dtype, mixed_precision

_OUTPUT_L2 = 5e-4
_MASK_SECONDS = 0.2
_DROPOUT = 0.1


@dataclass(frozen=True)
class Example:
    frames: int
    features: Callable[[], torch.Tensor]
    labels: Callable[[], Any]  # What the objective reads: a numerator graph, or posteriors.


# From a batch's outputs, spans and labels to its summed loss, and whether each utterance counted.
Objective = Callable[[torch.Tensor, Sequence[Span], Sequence[Any]], tuple[torch.Tensor, list[bool]]]


class Masks(NamedTuple):
    """SpecAugment's. Features have zero mean, so a zero says nothing."""

    gains: np.ndarray
    hidden: list[slice]

    def applied(self, features: torch.Tensor) -> torch.Tensor:
        masked = features * torch.from_numpy(self.gains).to(features.dtype)
        for frames in self.hidden:
            masked[frames] = 0
        return masked


class Step:
    """`shift` is the seconds between feature frames. `masked` is the share of dimensions, and of frames."""

    def __init__(
        self, network: Tdnnf, objective: Objective, shift: float, masked: tuple[float, float]
    ) -> None:
        self._network, self._objective, self._shift = team.synchronised(network), objective, shift
        self._dimension, self._device = network.shape.inputs, network.output.weight.device
        self._channel_mask, self._time_mask = masked

    def _masks(self, frames: int, random: np.random.Generator) -> Masks:
        gains = (random.random(self._dimension) >= self._channel_mask) / (1 - self._channel_mask)
        longest, hidden = round(_MASK_SECONDS / self._shift), []
        for _ in range(random.poisson(self._time_mask * frames / (longest / 2))):
            start = random.integers(frames)
            hidden.append(slice(start, start + random.integers(longest + 1)))
        return Masks(gains, hidden)

    def backward(self, members: Sequence[Example], random: np.random.Generator) -> np.ndarray:
        """Add the batch's gradient. Returns its loss, its frames that counted, and its unfit utterances.

        Every process draws the masks of the whole batch, and reads only its share.
        """
        masks = [self._masks(example.frames, random) for example in members]
        lengths = [output_frames(example.frames, self._shift) for example in members]
        mine = team.share(lengths)
        is_idle = mine.start == mine.stop
        mine = slice(0, 1) if is_idle else mine  # The others wait for a gradient, so it gives one of zeros.
        dtype = fast_dtype(self._device) if self._device.type == "cpu" else torch.float32
        features = [
            m.applied(e.features().to(dtype)) for m, e in zip(masks[mine], members[mine], strict=True)
        ]
        batch = pack(features, self._shift, self._device)
        batch.part_of = sum(lengths[: mine.start]) + mine.start, rounded_up(sum(lengths) + len(lengths))
        with mixed_precision(self._device):
            outputs = self._network(batch, _DROPOUT)
        loss, counted = self._objective(outputs, batch.spans, [example.labels() for example in members[mine]])
        penalty = _OUTPUT_L2 / 2 * (outputs * batch.present).square().sum()
        ((loss + penalty) * (0 if is_idle else team.size()) / sum(lengths)).backward()
        frames = sum(length for length, fits in zip(lengths[mine], counted, strict=True) if fits)
        return team.summed(
            [0, 0, 0] if is_idle else [loss.item(), frames, counted.count(False)], self._device
        )
