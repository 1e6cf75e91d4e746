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
from cribless.errors import InputError, is_out_of_memory
from cribless.features.batches import batched
from cribless.features.device import device_for, device_of, fast_dtype, mixed_precision
from cribless.features.threads import whole_operations
from cribless.progress import Progress

log = logging.getLogger(__name__)

DROPOUT = 0.1
_MASK_SECONDS = 0.2  # The longest mask in time.
_WARM_UP = 0.1  # The share of the steps over which the learning rate rises.
_JITTER = 0.03  # Of an utterance's length, so that batches by length differ from one epoch to the next.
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
    name: str = ""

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
        masked = features * torch.from_numpy(self.gains).to(features.dtype).to(features.device)
        for frames in self.hidden:
            masked[frames] = 0
        return masked


class Step:
    """Computes batches' gradients for a network. `shift` and `masked` are as for `Masks.drawn`.

    If a GPU's memory runs out, batches are taken in parts from then on, which gives the same gradients.
    """

    def __init__(
        self, network: Tdnnf, objective: Objective, shift: float, masked: tuple[float, float]
    ) -> None:
        self._network, self._objective, self._shift, self._masked = network, objective, shift, masked
        self._weights, self._device = list(network.parameters()), device_of(network)
        self._dtype = fast_dtype(self._device) if self._device.type == "cpu" else torch.float32
        self._most_frames = np.inf

    def _draw(self, example: Example, random: np.random.Generator) -> Any:
        """All that is random in how the network hears an utterance."""
        return Masks.drawn(example.frames, self._network.shape.inputs, self._shift, self._masked, random)

    def _heard(self, members: Sequence[Example], drawn: Sequence[Any]) -> list[torch.Tensor]:
        """The network's input for each utterance, (frames, dimension)."""
        # From float16 to bfloat16, the way through float32 is several times as fast.
        return [m.applied(e.features().float().to(self._dtype)) for m, e in zip(drawn, members, strict=True)]

    def _add_part(self, members: Sequence[Example], drawn: Sequence[Any], part: slice) -> np.ndarray:
        lengths = [output_frames(example.frames, self._shift) for example in members]
        batch = pack(self._heard(members[part], drawn[part]), self._shift, self._device)
        batch.part_of = sum(lengths[: part.start]) + part.start, rounded_up(sum(lengths) + len(lengths))
        with mixed_precision(self._device):
            outputs = self._network(batch, DROPOUT)
        loss, counted = self._objective(outputs, batch.spans, [example.labels() for example in members[part]])
        penalty = OUTPUT_L2 / 2 * (outputs * batch.present).square().sum()
        ((loss + penalty) / sum(lengths)).backward()
        frames = sum(length for length, fits in zip(lengths[part], counted, strict=True) if fits)
        return np.array([loss.item(), frames, counted.count(False)])

    def _forget(self) -> None:
        for weight in self._weights:
            weight.grad = None

    def _add_shard(self, members: Sequence[Example], drawn: Sequence[Any], mine: slice) -> np.ndarray:
        generator, tally = torch.get_rng_state(), np.zeros(3)
        for part in batched(range(mine.start, mine.stop), lambda n: members[n].frames, self._most_frames):
            torch.set_rng_state(generator)  # Each part draws the dropout of the whole batch.
            try:
                tally += self._add_part(members, drawn, slice(part[0], part[-1] + 1))
                continue
            except RuntimeError as error:
                if not is_out_of_memory(error) or len(part) == 1:
                    raise
            # Only out here has the error let go of the failed pass's tensors.
            self._most_frames = len(part) * max(members[n].frames for n in part) / 2
            log.info(
                "The GPU's memory ran out, so it takes %.0f s at a time", self._most_frames * self._shift
            )
            self._forget()
            torch.set_rng_state(generator)
            return self._add_shard(members, drawn, mine)
        return tally

    def backward(self, members: Sequence[Example], random: np.random.Generator) -> np.ndarray:
        """Add the batch's gradient. Returns its loss, its frames that counted, and its unfit utterances.

        Every process draws the masks of the whole batch and reads only its own shard, so the result does not
        depend on the number of processes.
        """
        drawn = [self._draw(example, random) for example in members]
        mine = distributed.shard([output_frames(example.frames, self._shift) for example in members])
        if mine.start < mine.stop:
            tally = self._add_shard(members, drawn, mine)
        else:  # An idle process must still keep its generator in step.
            tally = 0 * self._add_shard(members, drawn, slice(0, 1))
            self._forget()
        distributed.sum_gradients(self._weights)
        return distributed.all_reduce(tally, self._device)


@contextmanager
def seeded(seed: int, device: torch.device | None = None) -> Iterator[None]:
    """While it lasts, PyTorch draws from `seed`, on the processor and on `device`. All is then put back."""
    gpus = [device] if device and device.type != "cpu" else []
    with torch.random.fork_rng(gpus, device_type=gpus[0].type if gpus else "cpu"):
        torch.default_generator.manual_seed(seed)
        for gpu in gpus:
            torch.get_device_module(gpu).set_rng_state(
                torch.Generator(gpu).manual_seed(seed).get_state(), gpu
            )
        yield


def plan(
    examples: Sequence[Example],
    shift: float,
    options: TrainOptions,
    random: np.random.Generator,
    by_length: bool = False,
) -> list[list[list[Example]]]:
    """Shuffle the examples into batches, anew for each epoch. `shift` is the seconds between their frames.

    An utterance and its augmented copies take turns, one in each epoch. `by_length` puts utterances of about
    the same length together, for a network that pads them.
    """
    lengths, frames = np.array([example.frames for example in examples]), options.batch_seconds / shift
    epochs: list[list[list[Example]]] = []
    while len(epochs) < options.epochs or sum(map(len, epochs)) < options.min_steps:
        if by_length:
            order = np.argsort(lengths * random.lognormal(0, _JITTER, len(lengths)))
        else:
            order = random.permutation(len(lengths))
        batches = np.split(order, np.flatnonzero(np.diff(lengths[order].cumsum() // frames)) + 1)
        if by_length:
            batches = [batches[n] for n in random.permutation(len(batches))]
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
        self._gpu = None if self._device.type == "cpu" else torch.get_device_module(self._device)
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
            "gpu": {self._device.type: self._gpu.get_rng_state(self._device)} if self._gpu else {},
        }

    def restore(self, stored: dict[str, Any]) -> None:
        self.steps, self.tally = stored["steps"], np.array(stored["tally"])
        self.network.load_state_dict(stored["network"])
        for optimiser, state in zip(self._optimisers, stored["optimisers"], strict=True):
            optimiser.load_state_dict(state)
        self.random.bit_generator.state = stored["numpy"]
        torch.set_rng_state(stored["cpu"])
        if self._gpu and self._device.type in stored.get("gpu", {}):
            self._gpu.set_rng_state(stored["gpu"][self._device.type], self._device)

    def update(self, rate: float) -> None:
        self.steps += 1
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), 2.0)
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
    network.to(device_for(network.shape.is_small))
    step = Step(network, objective, shift, (options.channel_mask, options.time_mask))
    with whole_operations() if network.shape.is_small else nullcontext():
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
    with seeded(options.seed, device_of(network)):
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
