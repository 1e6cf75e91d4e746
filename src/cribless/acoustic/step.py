"""One step of training: a batch is read from disk and masked, and gives its gradient."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch

from cribless.acoustic import distributed
from cribless.acoustic.batch import pack, rounded_up
from cribless.acoustic.frames import output_frames
from cribless.acoustic.lfmmi import Span
from cribless.acoustic.network import Tdnnf
from cribless.features.device import fast_dtype, mixed_precision

OUTPUT_L2 = 5e-4
_MASK_SECONDS = 0.2
DROPOUT = 0.1


@dataclass(frozen=True)
class Example:
    """An utterance to train on. Its features, (frames, dimension), and its labels are read when needed."""

    frames: int
    features: Callable[[], torch.Tensor]
    labels: Callable[[], Any]  # What the objective reads: a numerator graph, or posteriors.
    copies: tuple["Example", ...] = ()  # The same utterance, augmented.

    def in_turn(self, turn: int) -> "Example":
        """The version to use on this turn: the utterance itself, or one of its augmented copies."""
        return (self, *self.copies)[turn % (1 + len(self.copies))]


# From a batch's outputs, spans and labels to its summed loss, and whether each utterance counted.
Objective = Callable[[torch.Tensor, Sequence[Span], Sequence[Any]], tuple[torch.Tensor, list[bool]]]


class Masks(NamedTuple):
    """SpecAugment's masks for one utterance. Features have zero mean, so a masked value is set to zero."""

    gains: np.ndarray  # (dimension,): 0 for a masked dimension, and above 1 for the rest to make up for it
    hidden: list[slice]  # The masked frames.

    @classmethod
    def drawn(
        cls,
        frames: int,
        dimension: int,
        shift: float,
        masked: tuple[float, float],
        random: np.random.Generator,
    ) -> "Masks":
        """Draw masks for features of (frames, dimension), which are `shift` seconds apart.

        `masked` is the share of the dimensions to hide, and then the share of the frames.
        """
        channel_mask, time_mask = masked
        gains = (random.random(dimension) >= channel_mask) / (1 - channel_mask)
        longest, hidden = round(_MASK_SECONDS / shift), []
        for _ in range(random.poisson(time_mask * frames / (longest / 2))):
            start = random.integers(frames)
            hidden.append(slice(start, start + random.integers(longest + 1)))
        return cls(gains, hidden)

    def applied(self, features: torch.Tensor) -> torch.Tensor:
        """A masked copy of `features`, (frames, dimension)."""
        masked = features * torch.from_numpy(self.gains).to(features.dtype)
        for frames in self.hidden:
            masked[frames] = 0
        return masked


class Step:
    """Computes batches' gradients for a network. `shift` and `masked` are as for `Masks.drawn`."""

    def __init__(
        self, network: Tdnnf, objective: Objective, shift: float, masked: tuple[float, float]
    ) -> None:
        self._network, self._objective, self._shift = distributed.data_parallel(network), objective, shift
        self._dimension, self._device = network.shape.inputs, network.output.weight.device
        self._masked = masked

    def backward(self, members: Sequence[Example], random: np.random.Generator) -> np.ndarray:
        """Add the batch's gradient. Returns its loss, its frames that counted, and its unfit utterances.

        Every process draws the masks of the whole batch and reads only its own shard, so the result does not
        depend on the number of processes.
        """
        masks = [Masks.drawn(e.frames, self._dimension, self._shift, self._masked, random) for e in members]
        lengths = [output_frames(example.frames, self._shift) for example in members]
        mine = distributed.shard(lengths)
        is_idle = mine.start == mine.stop
        mine = slice(0, 1) if is_idle else mine  # An idle process must still send a gradient, of zeros.
        dtype = fast_dtype(self._device) if self._device.type == "cpu" else torch.float32
        features = [
            m.applied(e.features().to(dtype)) for m, e in zip(masks[mine], members[mine], strict=True)
        ]
        batch = pack(features, self._shift, self._device)
        batch.part_of = sum(lengths[: mine.start]) + mine.start, rounded_up(sum(lengths) + len(lengths))
        with mixed_precision(self._device):
            outputs = self._network(batch, DROPOUT)
        loss, counted = self._objective(outputs, batch.spans, [example.labels() for example in members[mine]])
        penalty = OUTPUT_L2 / 2 * (outputs * batch.present).square().sum()
        ((loss + penalty) * (0 if is_idle else distributed.world_size()) / sum(lengths)).backward()
        frames = sum(length for length, fits in zip(lengths[mine], counted, strict=True) if fits)
        return distributed.all_reduce(
            [0, 0, 0] if is_idle else [loss.item(), frames, counted.count(False)], self._device
        )
