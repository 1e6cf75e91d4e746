"""The hidden layers' forward and backward passes, written out for training on a processor.

`Tdnnf.hidden` defines what is computed. Run as PyTorch's separate operations, the work between this small
network's matrix products takes three times as long as they do.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from torch.autograd.function import once_differentiable

from cribless.acoustic import fused_kernel as kernel
from cribless.acoustic.batch import Batch
from cribless.acoustic.dropout import Dropout
from cribless.acoustic.scorer import BYPASS
from cribless.acoustic.threads import Task, results


def _cells(matrix: torch.Tensor) -> np.ndarray:
    """A tensor's memory, as the kernels take it. NumPy has no bfloat16."""
    return (matrix.view(torch.uint16) if matrix.dtype == torch.bfloat16 else matrix).numpy()


def _paired(halves: torch.Tensor, present: np.ndarray, early: int) -> torch.Tensor:
    pairs, shape = torch.empty_like(halves), (len(halves), 2, -1)
    kernel.pair_up(_cells(halves).reshape(shape), present, early, _cells(pairs).reshape(shape))
    return pairs


def _regrouped(weight: torch.Tensor, rows: int, columns: int) -> torch.Tensor:
    """Swap the first two axes of `weight`, seen as (rows, columns, rest)."""
    return weight.view(rows, columns, -1).transpose(0, 1).contiguous()


def _of_weight(of_outputs: torch.Tensor, inputs: torch.Tensor) -> torch.Tensor:
    return (of_outputs.T @ inputs).float()


def _of_narrowing(of_halves: torch.Tensor, hidden: torch.Tensor) -> torch.Tensor:
    return _regrouped(_of_weight(of_halves, hidden), 2, of_halves.shape[1] // 2).flatten(1)


class _Hidden(torch.autograd.Function):
    """The parameters are all the weights, and then all the biases, each from the first layer to the last.

    A bottleneck reads frames t - 1 and t. Its two halves are applied to each frame and then summed, which
    spares a copy of the wide layer.
    """

    @staticmethod
    def forward(ctx: Any, batch: Batch, dropout: Dropout, *parameters: torch.Tensor) -> torch.Tensor:
        features, present = batch.features, batch.present.numpy().ravel()
        masks, choices = dropout.masks.numpy(), dropout.choices.numpy()
        project, *matrices = (weight.to(features.dtype) for weight in parameters if weight.ndim == 2)
        biases = [bias.detach().numpy() for bias in parameters if bias.ndim == 1]
        widens, width = matrices[::2], len(project)  # The splicing layer counts as the first to widen.
        narrows = [_regrouped(weight, len(weight), 2).view(-1, width) for weight in matrices[1::2]]

        inputs = [(features @ project.T).index_select(0, batch.window.flatten()).view(len(present), -1)]
        products, hidden = [], list[torch.Tensor]()
        for layer, (widen, bias) in enumerate(zip(widens, biases, strict=True)):
            if layer:
                inputs.append(_paired(hidden[-1] @ narrows[layer - 1].T, present, 0))
            products.append(inputs[-1] @ widen.T)
            below, bypass = (hidden[-1], BYPASS) if layer else (products[-1], 0.0)
            hidden.append(torch.empty_like(below))
            kernel.activate(
                _cells(products[-1]), bias, masks, choices[layer], _cells(below), bypass, _cells(hidden[-1])
            )
        ctx.kept = batch, dropout, widens, narrows, biases, inputs, products, hidden[:-1]
        return hidden[-1]

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, *given: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        batch, dropout, widens, narrows, biases, inputs, products, hidden = ctx.kept
        present, masks, choices = (
            batch.present.numpy().ravel(),
            dropout.masks.numpy(),
            dropout.choices.numpy(),
        )
        of_hidden = given[0].clone(memory_format=torch.contiguous_format)
        # Both run from the last layer to the first. No layer waits for the weights' gradients.
        gradients, of_biases = list[Task[torch.Tensor]](), list[torch.Tensor]()
        for layer in reversed(range(len(widens))):
            of_products = torch.empty_like(of_hidden)
            of_bias = kernel.activate_backward(
                _cells(products[layer]), biases[layer], masks, choices[layer], _cells(of_hidden),
                _cells(of_products),
            )  # fmt: skip
            gradients.append(Task(partial(_of_weight, of_products, inputs[layer])))
            of_biases.append(torch.from_numpy(of_bias))
            of_inputs = of_products @ widens[layer]
            if layer:
                of_halves = _paired(of_inputs, present, 1)
                gradients.append(Task(partial(_of_narrowing, of_halves, hidden[layer - 1])))
                of_hidden.addmm_(of_halves, narrows[layer - 1], beta=BYPASS)
        width = of_hidden.shape[1]
        of_projected = of_inputs.new_zeros(len(batch.features), width)
        kernel.add_rows(
            _cells(of_inputs).reshape(-1, width), batch.window.numpy().ravel(), _cells(of_projected)
        )
        gradients.append(Task(partial(_of_weight, of_projected, batch.features)))
        return None, None, *reversed(results(gradients)), *reversed(of_biases)


def hidden_layers(batch: Batch, dropout: Dropout, parameters: Sequence[torch.Tensor]) -> torch.Tensor:
    """The last hidden layer, (output frames, width), in the precision of the batch's features.

    `parameters` are those of the projection, the splicing layer and the factorised layers, in that order.
    Only they get a gradient.
    """
    with torch.autocast("cpu", enabled=False):
        return _Hidden.apply(batch, dropout, *sorted(parameters, key=lambda parameter: -parameter.ndim))
