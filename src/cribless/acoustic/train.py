"""The one trainer, from a batch's masks to its update. `optimise` serves every network and objective."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
import torch
from torch import nn

from cribless.acoustic import distributed
from cribless.acoustic.batch import pack, rounded_up
from cribless.acoustic.frames import output_frames
from cribless.acoustic.lfmmi import Span
from cribless.acoustic.network import Tdnnf
from cribless.acoustic.options import OUTPUT_L2, TrainOptions
from cribless.errors import InputError
from cribless.features.device import best_device, device_of, fast_dtype, mixed_precision
from cribless.features.threads import whole_operations
from cribless.progress import Progress

log = logging.getLogger(__name__)

DROPOUT = 0.1
_MASK_SECONDS = 0.2  # The longest mask in time.
_WARM_UP = 0.1  # The share of the steps over which the learning rate rises.
_SMALL_WIDTH = 512  # The matrix products of a wider network are worth splitting among threads.
_DECAY, _MOMENTUM = 0.01, 0.9
# Five turns of this polynomial take singular values from 0.002 to between 0.7 and 1.2.
_QUINTIC = 3.4445, -4.775, 2.0315
_ADAMS_SIZE = 0.2  # The root mean square of Adam's usual step, so that one learning rate serves both.

B = TypeVar("B")
# Adds a batch's gradient. Returns its loss, the frames or letters that counted, and its unfit utterances.
Backward = Callable[[B, np.random.Generator], np.ndarray]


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
        # From float16 to bfloat16, the way through float32 is several times as fast.
        features = [
            m.applied(e.features().float().to(dtype)) for m, e in zip(masks[mine], members[mine], strict=True)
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


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """While it lasts, PyTorch draws its random numbers from `seed`. Its generators are then put back."""
    device = best_device()
    with torch.random.fork_rng([device] if device.type == "cuda" else [], device_type="cuda"):
        torch.default_generator.manual_seed(seed)
        if device.type == "cuda":
            with torch.cuda.device(device):
                torch.cuda.manual_seed(seed)
        yield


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


def _orthogonalised(matrix: torch.Tensor) -> torch.Tensor:
    """The matrix with all but its least singular values near 1, by the Newton-Schulz iteration."""
    if len(matrix) > matrix.shape[1]:
        return _orthogonalised(matrix.T).T
    near, (a, b, c) = (matrix / matrix.norm().clamp_min(1e-12)).to(fast_dtype(matrix.device)), _QUINTIC
    for _ in range(5):
        gram = near @ near.T
        near = torch.addmm(near, torch.addmm(gram, gram, gram, beta=b, alpha=c), near, beta=a)
    return near


class Muon(torch.optim.Optimizer):
    """Moves matrices along their orthogonalised momentum (Jordan et al., 2024).

    As with Kaldi's natural gradient, no few directions can take up a step. That matters most at the start.
    PyTorch's own Muon always multiplies in bfloat16, which is 20 times slower on a processor that lacks it.
    """

    def __init__(self, matrices: Iterable[torch.Tensor], lr: float = 0.0) -> None:
        super().__init__(matrices, {"lr": lr})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        """Update each matrix that has a gradient."""
        (group,) = self.param_groups
        for matrix in group["params"]:
            if (gradient := matrix.grad) is not None:
                mean = self.state[matrix].setdefault("mean", torch.zeros_like(matrix))
                change = _orthogonalised(gradient.lerp(mean.lerp_(gradient, 1 - _MOMENTUM), _MOMENTUM))
                size = _ADAMS_SIZE * max(matrix.shape) ** 0.5
                matrix.mul_(1 - group["lr"] * _DECAY).add_(change, alpha=-group["lr"] * size)


class _State:
    """All that changes as training goes on."""

    def __init__(self, network: nn.Module, random: np.random.Generator, muon: bool) -> None:
        self.network, self.random, self._device = network, random, device_of(network)
        tdnns = [part for part in network.modules() if isinstance(part, Tdnnf)]
        matrices = [p for tdnn in tdnns for p in tdnn.hidden_parameters() if muon and p.ndim == 2]
        others = [p for p in network.parameters() if p not in set(matrices)]
        adam = torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=_DECAY, fused=True)
        self._optimisers = [adam, Muon(matrices)] if matrices else [adam]
        self.steps, self.tally = 0, np.zeros(3)  # The tally sums what `Backward` returned in this epoch.

    def stored(self) -> dict[str, Any]:
        return {
            "steps": self.steps,
            "tally": self.tally.tolist(),
            "network": self.network.state_dict(),
            "optimisers": [optimiser.state_dict() for optimiser in self._optimisers],
            "numpy": self.random.bit_generator.state,
            "cpu": torch.get_rng_state(),
            "cuda": torch.cuda.get_rng_state(self._device) if self._device.type == "cuda" else None,
        }

    def restore(self, stored: dict[str, Any]) -> None:
        self.steps, self.tally = stored["steps"], np.array(stored["tally"])
        self.network.load_state_dict(stored["network"])
        for optimiser, state in zip(self._optimisers, stored["optimisers"], strict=True):
            optimiser.load_state_dict(state)
        self.random.bit_generator.state = stored["numpy"]
        torch.set_rng_state(stored["cpu"])
        if self._device.type == "cuda" and stored["cuda"] is not None:
            torch.cuda.set_rng_state(stored["cuda"], self._device)

    def update(self, rate: float) -> None:
        self.steps += 1
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), 2.0, foreach=True)
        for optimiser in self._optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
            optimiser.zero_grad()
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
    batches, ends = [batch for epoch in epochs for batch in epoch], np.cumsum(list(map(len, epochs))).tolist()
    state, processes = _State(network, random, options.muon), distributed.world_size()
    checkpoint = options.checkpoint if distributed.is_rank_zero() else None
    with seeded(options.seed):
        if stored := distributed.broadcast(checkpoint and checkpoint.load()):
            state.restore(stored)
            log.info("Resuming after step %d of %d", state.steps, len(batches))
        place = device_of(network).type + f", in {processes} processes" * (processes > 1)
        log.info("%d steps on %s", len(batches), place)
        bar = Progress(len(batches), 1 / processes)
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
