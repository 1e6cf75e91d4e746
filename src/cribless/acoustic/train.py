"""The one trainer: flat-start LF-MMI on any supervision, or cross-entropy on frame targets."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from cribless.acoustic.batch import pack
from cribless.acoustic.lfmmi import Span
from cribless.acoustic.network import Tdnnf
from cribless.errors import InputError
from cribless.features.device import best_device, fast_dtype
from cribless.progress import Progress

log = logging.getLogger(__name__)

_BATCH_SECONDS = 45.0
_WARM_UP = 0.1  # The share of the steps over which the learning rate rises.
_OUTPUT_L2 = 5e-4
_MASK_SECONDS = 0.2
_DROPOUT = 0.1
_MIN_STEPS = 150  # A few minutes of speech get more epochs.


@dataclass(frozen=True)
class TrainOptions:
    """The options of steps/train.sh, which describes them and holds their defaults."""

    epochs: int
    learning_rate: float
    channel_mask: float
    time_mask: float
    seed: int


@dataclass(frozen=True)
class Example:
    features: torch.Tensor
    labels: Any  # What the objective reads: a numerator graph, or posteriors.


# From a batch's outputs, spans and labels to its summed loss, and whether each utterance counted.
Objective = Callable[[torch.Tensor, Sequence[Span], Sequence[Any]], tuple[torch.Tensor, list[bool]]]


def _batches(
    examples: Sequence[Example], frames: float, random: np.random.Generator
) -> Iterator[list[Example]]:
    order = random.permutation(len(examples))
    ends = np.cumsum([len(examples[i].features) for i in order])
    for part in np.split(order, np.flatnonzero(np.diff(ends // frames)) + 1):
        yield [examples[i] for i in part]


def _augment(
    features: torch.Tensor, shift: float, options: TrainOptions, random: np.random.Generator
) -> torch.Tensor:
    """SpecAugment's masks. Features have zero mean, so a zero says nothing."""
    kept = (random.random(features.shape[1]) >= options.channel_mask) / (1 - options.channel_mask)
    masked = features * torch.from_numpy(kept).to(features.dtype)
    longest = round(_MASK_SECONDS / shift)
    for _ in range(random.poisson(options.time_mask * len(features) / (longest / 2))):
        start = random.integers(len(features))
        masked[start : start + random.integers(longest + 1)] = 0
    return masked


def train(
    network: Tdnnf, examples: Sequence[Example], objective: Objective, shift: float, options: TrainOptions
) -> None:
    """Update `network` in place. `shift` is the seconds between feature frames."""
    random = np.random.default_rng(options.seed)
    torch.manual_seed(options.seed)
    device = best_device()
    dtype = fast_dtype(device)
    network.to(device)
    optimiser = torch.optim.AdamW(network.parameters(), betas=(0.9, 0.98), weight_decay=0.01, fused=True)
    epochs: list[list[list[Example]]] = []
    while len(epochs) < options.epochs or sum(map(len, epochs)) < _MIN_STEPS:
        epochs.append(list(_batches(examples, _BATCH_SECONDS / shift, random)))
    steps, step = sum(map(len, epochs)), 0
    bar = Progress(steps)
    for number, batches in enumerate(epochs, 1):
        total, frames, unfit = 0.0, 0, 0
        for members in batches:
            step += 1
            bar.advance()
            progress = step / (steps + 1)
            rate = options.learning_rate * min(progress / _WARM_UP, (1 - progress) / (1 - _WARM_UP))
            optimiser.param_groups[0]["lr"] = rate
            batch = pack(
                [_augment(e.features.to(dtype), shift, options, random) for e in members], shift, device
            )
            with torch.autocast(device.type, torch.bfloat16, enabled=dtype == torch.bfloat16):
                outputs = network(batch, _DROPOUT)
            loss, counted = objective(outputs, batch.spans, [e.labels for e in members])
            penalty = _OUTPUT_L2 / 2 * (outputs * batch.present).square().sum()
            optimiser.zero_grad()
            ((loss + penalty) / batch.present.sum()).backward()
            torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0, foreach=True)
            optimiser.step()
            if step % 4 == 0:
                network.constrain()
            total += loss.item()
            frames += sum(
                end - begin for (begin, end), fits in zip(batch.spans, counted, strict=True) if fits
            )
            unfit += counted.count(False)
        if not frames:
            raise InputError(
                "No utterance fits its labels, or training diverged. Check that the labels belong to this "
                "audio, and lower --learning-rate."
            )
        note = f"; {unfit} utterances do not fit their labels and were passed over" if unfit else ""
        log.info("Epoch %d of %d: objective %.4f per frame%s", number, len(epochs), -total / frames, note)
