"""PyTorch's AdamW, through its function. Its class imports the compiler, which takes seconds."""

from collections.abc import Iterable

import torch
from torch.optim.adamw import adamw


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
                beta1=0.9, beta2=0.98, lr=rate, weight_decay=0.01, eps=1e-8,
            )  # fmt: skip
        for parameter in self._parameters:
            parameter.grad = None
