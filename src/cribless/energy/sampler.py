"""Stochastic gradient Langevin dynamics with a replay buffer (section 7.4)."""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import nn

Energy = Callable[[torch.Tensor], torch.Tensor]  # From samples to the energy of each.

_REPLAYED = 0.95  # The share of chains that go on from the buffer.
_BOUND = 5.0  # Features have unit variance. Far out, layer norm flattens the energy, and chains never return.
_OVERSHOOT, _FLATTEST, _DECAY = 0.05, 5e-5, 0.5  # δ₀, ε₀ and η of section 7.4.1.


@dataclass(frozen=True)
class SamplerOptions:
    """`cribless.training.options.EnergyOptions` describes these, and holds their defaults."""

    buffer_size: int
    steps: int
    noise: float
    line_search: bool


class Sampler(nn.Module):
    """The buffer has a row for each chain: its last sample, and the steps that it has taken."""

    samples: torch.Tensor
    ages: torch.Tensor

    def __init__(self, shape: tuple[int, ...], options: SamplerOptions) -> None:
        super().__init__()
        self._options = options
        self.register_buffer("samples", torch.empty(options.buffer_size, *shape))
        self.register_buffer("ages", torch.empty(options.buffer_size))
        self.forget()

    def forget(self, rows: torch.Tensor | slice = slice(None)) -> None:  # noqa: B008
        self.samples[rows] = torch.empty_like(self.samples[rows]).uniform_(-1, 1)
        self.ages[rows] = 0

    def _rates(
        self, excess: torch.Tensor, target: float, slope: torch.Tensor, ages: torch.Tensor
    ) -> torch.Tensor:
        """Equation 7.14: the step that would take each energy just below the target. It shrinks with age."""
        steepness = slope.flatten(1).square().sum(dim=1)
        return (excess + _OVERSHOOT * abs(target)).clamp(min=0) / (steepness + _FLATTEST) * ages**-_DECAY

    def draw(self, energy: Energy, count: int, target: float) -> tuple[torch.Tensor, int]:
        """Samples, and the steps that they took.

        With the line search, the chains stop once their mean energy is down to `target`, that of real data.
        Without it, they take every step of equation 7.13, whose α is the noise's variance.
        """
        options, device = self._options, self.samples.device
        rows = torch.randperm(options.buffer_size, device=device)[:count]
        self.forget(rows[torch.rand(len(rows), device=device) >= _REPLAYED])
        samples, ages, taken = self.samples[rows], self.ages[rows], 0
        while taken < options.steps:
            energies = energy(samples.requires_grad_())
            if options.line_search and not energies.mean() > target:
                break
            (slope,) = torch.autograd.grad(energies.sum(), samples)
            ages, taken = ages + 1, taken + 1
            if options.line_search:
                rates = self._rates(energies.detach() - target, target, slope, ages)
            else:
                rates = torch.full_like(ages, options.noise**2 / 2)
            moves = rates.view(-1, *[1] * (slope.dim() - 1)) * slope
            samples = samples.detach() - moves + options.noise * torch.randn_like(slope)
            samples.clamp_(-_BOUND, _BOUND)
        self.samples[rows], self.ages[rows] = samples.detach(), ages
        return samples.detach(), taken
