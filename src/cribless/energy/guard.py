"""Recovering from divergence, by going back to weights that have proved sound."""

import logging

import torch
from torch import nn
from torch.nn.utils import parameters_to_vector

from cribless.errors import InputError

log = logging.getLogger(__name__)

_TRIAL = 25  # Weights are trusted once so many steps from them have gone well.
_MOST_FALLS = 8


class Guard(nn.Module):
    """Its state is in buffers, so that a checkpoint holds it."""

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
