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

OUTPUT_L2 = 5e-4
_MASK_SECONDS = 0.2
DROPOUT = 0.1


@dataclass(frozen=True)
class Example:
    frames: int
    features: Callable[[], torch.Tensor]
    labels: Callable[[], Any]  # What the objective reads: a numerator graph, or posteriors.
    copies: tuple["Example", ...] = ()  # The same utterance, augmented.

    def in_turn(self, turn: int) -> "Example":
        """Itself or one of its copies."""
        return (self, *self.copies)[turn % (1 + len(self.copies))]


# From a batch's outputs, spans and labels to its summed loss, and whether each utterance counted.
Objective = Callable[[torch.Tensor, Sequence[Span], Sequence[Any]], tuple[torch.Tensor, list[bool]]]


class Masks(NamedTuple):
    """SpecAugment's. Features have zero mean, so a zero says nothing."""

    gains: np.ndarray
    hidden: list[slice]

    @classmethod
    def drawn(
        cls,
        frames: int,
        dimension: int,
        shift: float,
        masked: tuple[float, float],
        random: np.random.Generator,
    ) -> "Masks":
        """`shift` is the seconds between frames. `masked` is the share of dimensions, and of frames."""
        gains = (random.random(dimension) >= masked[0]) / (1 - masked[0])
        longest, hidden = round(_MASK_SECONDS / shift), []
        for _ in range(random.poisson(masked[1] * frames / (longest / 2))):
            start = random.integers(frames)
            hidden.append(slice(start, start + random.integers(longest + 1)))
        return cls(gains, hidden)

    def applied(self, features: torch.Tensor) -> torch.Tensor:
        masked = features * torch.from_numpy(self.gains).to(features.dtype)
        for frames in self.hidden:
            masked[frames] = 0
        return masked


class Step:
    """`shift` and `masked` are those of `Masks.drawn`."""

    def __init__(
        self, network: Tdnnf, objective: Objective, shift: float, masked: tuple[float, float]
    ) -> None:
        self._network, self._objective, self._shift = team.synchronised(network), objective, shift
        self._dimension, self._device = network.shape.inputs, network.output.weight.device
        self._masked = masked

    def backward(self, members: Sequence[Example], random: np.random.Generator) -> np.ndarray:
        """Add the batch's gradient. Returns its loss, its frames that counted, and its unfit utterances.

        Every process draws the masks of the whole batch, and reads only its share.
        """
        masks = [Masks.drawn(e.frames, self._dimension, self._shift, self._masked, random) for e in members]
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
            outputs = self._network(batch, DROPOUT)
        loss, counted = self._objective(outputs, batch.spans, [example.labels() for example in members[mine]])
        penalty = OUTPUT_L2 / 2 * (outputs * batch.present).square().sum()
        ((loss + penalty) * (0 if is_idle else team.size()) / sum(lengths)).backward()
        frames = sum(length for length, fits in zip(lengths[mine], counted, strict=True) if fits)
        return team.summed(
            [0, 0, 0] if is_idle else [loss.item(), frames, counted.count(False)], self._device
        )
