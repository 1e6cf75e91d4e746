"""The optimisers. PyTorch's own classes import its compiler, which takes seconds."""

from collections.abc import Iterable

import torch
from torch.optim.adamw import adamw

from cribless.features.device import fast_dtype

_DECAY = 0.01
_MOMENTUM = 0.9
_QUINTIC = (
    3.4445,
    -4.775,
    2.0315,
)  # Five turns of it take singular values from 0.002 to between 0.7 and 1.2.
_ADAMS_SIZE = 0.2  # The root mean square of Adam's usual step, so that one learning rate serves both.


class AdamW:
    """Adam with decoupled weight decay. The learning rate is given at each step."""

    def __init__(self, parameters: Iterable[torch.Tensor]) -> None:
        self._parameters = list(parameters)
        # For each parameter: the running means of its gradient and of that squared, and its count of steps.
        self.state = [(torch.zeros_like(p), torch.zeros_like(p), p.new_zeros(())) for p in self._parameters]

    def restore(self, state: Iterable[Iterable[torch.Tensor]]) -> None:
        """Take back a `state` that a checkpoint stored."""
        for own, stored in zip(self.state, state, strict=True):
            for tensor, value in zip(own, stored, strict=True):
                tensor.copy_(value)

    @torch.no_grad()
    def step(self, rate: float) -> None:
        """Update the parameters by their gradients at the learning rate `rate`, and clear the gradients."""
        rows = [(p, p.grad, *state) for p, state in zip(self._parameters, self.state, strict=True)]
        if rows := [row for row in rows if row[1] is not None]:
            parameters, gradients, means, squares, steps = map(list, zip(*rows, strict=True))
            adamw(
                parameters, gradients, means, squares, [], steps, fused=True, amsgrad=False, maximize=False,
                beta1=0.9, beta2=0.98, lr=rate, weight_decay=_DECAY, eps=1e-8,
            )  # fmt: skip
        for parameter in self._parameters:
            parameter.grad = None


def orthogonalised(matrix: torch.Tensor) -> torch.Tensor:
    """The matrix with all but its least singular values near 1, by the Newton-Schulz iteration."""
    if len(matrix) > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    near, (a, b, c) = (matrix / matrix.norm().clamp_min(1e-12)).to(fast_dtype(matrix.device)), _QUINTIC
    for _ in range(5):
        gram = near @ near.T
        near = torch.addmm(near, torch.addmm(gram, gram, gram, beta=b, alpha=c), near, beta=a)
    return near


class Muon(AdamW):
    """Moves the `matrices` along their orthogonalised momentum (Jordan et al., 2024), and the rest by Adam.

    As with Kaldi's natural gradient, no few directions can take up a step. That matters most at the start.
    """

    def __init__(self, parameters: Iterable[torch.Tensor], matrices: Iterable[torch.Tensor]) -> None:
        super().__init__(parameters)
        self._matrices = set(matrices)

    @torch.no_grad()
    def step(self, rate: float) -> None:
        """Update the parameters by their gradients at the learning rate `rate`, and clear the gradients."""
        for parameter, (mean, _, _) in zip(self._parameters, self.state, strict=True):
            if parameter in self._matrices and (gradient := parameter.grad) is not None:
                change = orthogonalised(gradient.lerp(mean.lerp_(gradient, 1 - _MOMENTUM), _MOMENTUM))
                size = _ADAMS_SIZE * max(parameter.shape) ** 0.5
                parameter.mul_(1 - rate * _DECAY).add_(change, alpha=-rate * size)
                parameter.grad = None
        super().step(rate)
