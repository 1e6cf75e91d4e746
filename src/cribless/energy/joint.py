"""LF-MMI on transcribed speech, and the energy's likelihood on the rest, in one network (equation 7.1)."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import nn
from torch.nn.utils import parameters_to_vector

from cribless.acoustic.network import Tdnnf
from cribless.acoustic.options import OUTPUT_L2, TrainOptions
from cribless.acoustic.train import Example, Objective, Step, optimise, plan, seeded
from cribless.decoding.arcs import Arcs
from cribless.energy.chunks import Chunks, energies, from_anywhere
from cribless.energy.sampler import Sampler, SamplerOptions
from cribless.errors import InputError
from cribless.features.device import device_for

log = logging.getLogger(__name__)

# Signs of divergence: a gap between the energies of speech and samples, for each frame; and an output's size.
_WIDEST_GAP, _LARGEST_OUTPUT = 1.0, 60.0
_ENERGY_L2 = 0.1  # Of the energy for each frame, whose level nothing else holds.
_TRIAL = 25  # Weights are trusted once so many steps from them have gone well.
_MOST_FALLS = 8


class Guard(nn.Module):
    """Recovers from divergence, by going back to weights that have proved sound.

    Its state is in buffers, so that a checkpoint holds it.
    """

    trusted: torch.Tensor
    on_trial: torch.Tensor
    calm: torch.Tensor
    falls: torch.Tensor

    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self._weights = list(network.parameters())
        for name in ("trusted", "on_trial"):
            self.register_buffer(name, parameters_to_vector(self._weights).detach())
        for name in ("calm", "falls"):
            self.register_buffer(name, torch.zeros((), dtype=torch.int64))

    @property
    def caution(self) -> float:
        """A factor for the objective that diverged. It halves with each fall."""
        return 0.5 ** int(self.falls)

    @torch.no_grad()
    def passes(self, is_sound: bool) -> bool:
        """Call it before each update. If it fails, the gradient is gone and the weights are earlier ones."""
        gradients = [weight.grad for weight in self._weights if weight.grad is not None]
        if is_sound and nn.utils.get_total_norm(gradients).isfinite():
            self.calm += 1
            if self.calm % _TRIAL == 0:
                self.trusted.copy_(self.on_trial)
                self.on_trial.copy_(parameters_to_vector(self._weights))
            return True
        self.falls += 1
        if self.falls > _MOST_FALLS:
            raise InputError(
                f"training diverged {int(self.falls)} times, so no model was saved. "
                "Lower --learning-rate or --energy-weight."
            )
        log.warning("Training diverged. It goes on from earlier weights, with half the energy's weight.")
        self.calm.zero_()
        self.on_trial.copy_(self.trusted)
        for weight, values in zip(
            self._weights, self.trusted.split([w.numel() for w in self._weights]), strict=True
        ):
            weight.copy_(values.view_as(weight))
            weight.grad = None
        return False


@dataclass(frozen=True)
class JointTrainer:
    """A trainer for `acoustic.fit`. `weight` is β, and each step has `count` chunks and as many samples."""

    chunks: Chunks
    weight: float
    count: int
    sampler: SamplerOptions
    shift: float
    options: TrainOptions

    def __call__(
        self, network: Tdnnf, examples: Sequence[Example], objective: Objective, denominator: Arcs
    ) -> None:
        options, device, graph = self.options, device_for(network.shape.is_small), from_anywhere(denominator)
        random = np.random.default_rng(options.seed)
        epochs = plan(examples, self.shift, options, random)
        supervised = Step(
            network.to(device), objective, self.shift, (options.channel_mask, options.time_mask)
        )
        with seeded(options.seed):
            sampler = Sampler((self.chunks.frames, network.shape.inputs), self.sampler)
        guard, taken = Guard(network), []

        def energy(chunks: torch.Tensor) -> torch.Tensor:
            return energies(network, graph, chunks, self.shift)[0]

        def generative() -> bool:
            """Add the gradient of equation 7.3, and tell whether all looks sound."""
            real, outputs = energies(
                network, graph, self.chunks.draw(self.count, random).to(device), self.shift
            )
            samples, steps = sampler.draw(energy, self.count, real.mean().item())
            taken.append(steps)
            both = torch.stack([real, energy(samples)]) * len(real) / len(outputs)
            gap = both[0].mean() - both[1].mean()
            penalty = OUTPUT_L2 / 2 * outputs.square().sum() / len(outputs)
            penalty += _ENERGY_L2 * both.square().mean(dim=1).sum()
            (self.weight * guard.caution * (gap + penalty)).backward()
            return bool(gap.abs() < _WIDEST_GAP and outputs.abs().max() < _LARGEST_OUTPUT)

        def backward(batch: Sequence[Example], _: np.random.Generator) -> np.ndarray:
            while True:
                tally = supervised.backward(batch, random)
                if guard.passes(generative()):
                    return tally
                sampler.forget()

        with seeded(options.seed, device):
            optimise(nn.ModuleList([network, sampler, guard]).to(device), epochs, backward, options, random)
            while not guard.passes(generative()):  # The last update has not been checked yet.
                sampler.forget()
        network.zero_grad()
        log.info(
            "The sampler took %.1f steps a batch. Training diverged %d times", np.mean(taken), guard.falls
        )
