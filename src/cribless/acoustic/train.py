"""The one trainer: its schedule, optimiser and checkpoints serve every network and objective."""

import logging
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any, TypeVar

import numpy as np
import torch
from torch import nn

from cribless.acoustic import distributed
from cribless.acoustic.network import Tdnnf
from cribless.acoustic.optimiser import AdamW, Muon
from cribless.acoustic.options import TrainOptions
from cribless.acoustic.step import Example, Objective, Step
from cribless.acoustic.threads import whole_operations
from cribless.errors import InputError
from cribless.features.device import best_device, device_of
from cribless.progress import Progress

log = logging.getLogger(__name__)

_WARM_UP = 0.1  # The share of the steps over which the learning rate rises.
_SMALL_WIDTH = 512  # The matrix products of a wider network are worth splitting among threads.

B = TypeVar("B")
# Adds a batch's gradient. Returns its loss, the frames or letters that counted, and its unfit utterances.
Backward = Callable[[B, np.random.Generator], np.ndarray]


def plan(
    examples: Sequence[Example], shift: float, options: TrainOptions, random: np.random.Generator
) -> list[list[list[Example]]]:
    """Shuffle the examples into batches, anew for each epoch. `shift` is the seconds between their frames.

    An utterance and its augmented copies take turns, one in each epoch.
    """
    lengths, frames = np.array([example.frames for example in examples]), options.batch_seconds / shift
    epochs: list[list[list[Example]]] = []
    while len(epochs) < options.epochs or sum(map(len, epochs)) < options.min_steps:
        order = random.permutation(len(lengths))
        batches = np.split(order, np.flatnonzero(np.diff(lengths[order].cumsum() // frames)) + 1)
        epochs.append(
            [[examples[place].in_turn(place + len(epochs)) for place in batch] for batch in batches]
        )
    if len(epochs) > options.epochs:
        log.info(
            "Training for %d epochs and not %d, to reach --min-steps %d",
            *(len(epochs), options.epochs, options.min_steps),
        )
    return epochs


class _State:
    """All that changes as training goes on."""

    def __init__(self, network: nn.Module, random: np.random.Generator, muon: bool) -> None:
        self.network, self.random, self._device = network, random, device_of(network)
        tdnns = [part for part in network.modules() if isinstance(part, Tdnnf)]
        matrices = [p for tdnn in tdnns for p in tdnn.hidden_parameters() if p.ndim == 2]
        self.optimiser = Muon(network.parameters(), matrices) if muon else AdamW(network.parameters())
        self.steps, self.tally = 0, np.zeros(3)  # The tally sums what `Backward` returned in this epoch.

    def stored(self) -> dict[str, Any]:
        return {
            "steps": self.steps,
            "tally": self.tally.tolist(),
            "network": self.network.state_dict(),
            "optimiser": self.optimiser.state,
            "numpy": self.random.bit_generator.state,
            "cpu": torch.get_rng_state(),
            "cuda": torch.cuda.get_rng_state(self._device) if self._device.type == "cuda" else None,
        }

    def restore(self, stored: dict[str, Any]) -> None:
        self.steps, self.tally = stored["steps"], np.array(stored["tally"])
        self.network.load_state_dict(stored["network"])
        self.optimiser.restore(stored["optimiser"])
        self.random.bit_generator.state = stored["numpy"]
        torch.set_rng_state(stored["cpu"])
        if self._device.type == "cuda" and stored["cuda"] is not None:
            torch.cuda.set_rng_state(stored["cuda"], self._device)

    def update(self, rate: float) -> None:
        self.steps += 1
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), 2.0, foreach=True)
        self.optimiser.step(rate)
        if self.steps % 4 == 0:
            for part in self.network.modules():
                if isinstance(part, Tdnnf):
                    part.constrain()


def _report(tally: np.ndarray, number: int, epochs: int, unit: str) -> None:
    loss, frames, unfit = tally
    if not frames or not np.isfinite(loss):
        raise InputError(
            "No utterance fits its labels, or training diverged. Check that the labels belong to this "
            "audio, and lower --learning-rate."
        )
    note = f"; {unfit:.0f} utterances do not fit their labels and were passed over" if unfit else ""
    log.info("Epoch %d of %d: objective %.4f per %s%s", number, epochs, -loss / frames, unit, note)


def train(
    network: Tdnnf, examples: Sequence[Example], objective: Objective, shift: float, options: TrainOptions
) -> None:
    """Train `network` in place on the examples. `shift` is the seconds between feature frames."""
    random = np.random.default_rng(options.seed)
    epochs = plan(examples, shift, options, random)
    step = Step(network.to(best_device()), objective, shift, (options.channel_mask, options.time_mask))
    with whole_operations() if network.shape.width <= _SMALL_WIDTH else nullcontext():
        optimise(network, epochs, step.backward, options, random)


def optimise(
    network: nn.Module,
    epochs: Sequence[Sequence[B]],
    backward: Backward[B],
    options: TrainOptions,
    random: np.random.Generator,
    unit: str = "frame",
) -> None:
    """Update `network` once for each batch, with a learning rate that rises and then falls linearly.

    A checkpoint holds only `network` and the random generators, so `backward` must keep no other state.
    `unit` is what the logged objective is counted per.
    """
    torch.manual_seed(options.seed)
    batches, ends = [batch for epoch in epochs for batch in epoch], np.cumsum(list(map(len, epochs))).tolist()
    state, checkpoint = (
        _State(network, random, options.muon),
        options.checkpoint if distributed.is_rank_zero() else None,
    )
    if stored := distributed.broadcast(checkpoint and checkpoint.load()):
        state.restore(stored)
        log.info("Resuming after step %d of %d", state.steps, len(batches))
    device = device_of(network).type
    log.info(
        "%d steps on %s%s",
        len(batches),
        device,
        f", in {distributed.world_size()} processes" * (distributed.world_size() > 1),
    )
    bar = Progress(len(batches), 1 / distributed.world_size())
    bar.advance(state.steps)
    for batch in batches[state.steps :]:
        state.tally += backward(batch, random)
        progress = (state.steps + 1) / (len(batches) + 1)
        state.update(options.learning_rate * min(progress / _WARM_UP, (1 - progress) / (1 - _WARM_UP)))
        bar.advance()
        if state.steps in ends:
            _report(state.tally, ends.index(state.steps) + 1, len(epochs), unit)
            state.tally[:] = 0
        if checkpoint and checkpoint.is_due():
            checkpoint.save(state.stored())
