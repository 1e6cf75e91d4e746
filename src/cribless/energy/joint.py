"""LF-MMI on transcribed speech, and the energy's likelihood on the rest, in one network (equation 7.1)."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import nn

from cribless.acoustic.network import Tdnnf
from cribless.acoustic.options import TrainOptions
from cribless.acoustic.step import OUTPUT_L2, Example, Objective, Step
from cribless.acoustic.train import optimise, plan
from cribless.decoding.arcs import Arcs
from cribless.energy.chunks import Chunks, energies, from_anywhere
from cribless.energy.guard import Guard
from cribless.energy.sampler import Sampler, SamplerOptions
from cribless.features.device import best_device

log = logging.getLogger(__name__)

# Signs of divergence: a gap between the energies of speech and samples, for each frame; and an output's size.
_WIDEST_GAP, _LARGEST_OUTPUT = 1.0, 60.0
_ENERGY_L2 = 0.1  # Of the energy for each frame, whose level nothing else holds.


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
        options, device, graph = self.options, best_device(), from_anywhere(denominator)
        random = np.random.default_rng(options.seed)
        epochs = plan(examples, self.shift, options, random)
        torch.manual_seed(options.seed)
        supervised = Step(
            network.to(device), objective, self.shift, (options.channel_mask, options.time_mask)
        )
        sampler, guard = Sampler((self.chunks.frames, network.shape.inputs), self.sampler), Guard(network)
        taken = []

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

        optimise(nn.ModuleList([network, sampler, guard]).to(device), epochs, backward, options, random)
        while not guard.passes(generative()):  # The last update has not been checked yet.
            sampler.forget()
        network.zero_grad()
        log.info(
            "The sampler took %.1f steps a batch. Training diverged %d times", np.mean(taken), guard.falls
        )
