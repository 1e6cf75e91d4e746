"""The hidden layers' forward and backward passes, written out for training on a processor.

`Tdnnf.stepwise` defines what is computed, and `hidden_layers` is the only way in.

A batch is computed in two halves, so that a second thread can take one. The cut does not depend on the number
of threads, and so nor does the result. With autograd, two halves cost a third more than this, and a whole
batch leaves the second thread idle.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import torch
from torch.autograd.function import once_differentiable

from cribless.acoustic import fused_kernel as kernel
from cribless.acoustic.batch import Batch, Dropout, rounded_up
from cribless.acoustic.model_folder import BYPASS
from cribless.features.cells import cells
from cribless.features.threads import Task, results, side_by_side

_LEAST_HALF = 96  # Rows. A smaller batch is computed whole.


def _paired(halves: torch.Tensor, present: np.ndarray, early: int) -> torch.Tensor:
    pairs, shape = torch.empty_like(halves), (len(halves), 2, -1)
    kernel.pair_up(cells(halves).reshape(shape), present, early, cells(pairs).reshape(shape))
    return pairs


def _regrouped(weight: torch.Tensor, rows: int, columns: int) -> torch.Tensor:
    """Swap the first two axes of `weight`, seen as (rows, columns, rest)."""
    return weight.view(rows, columns, -1).transpose(0, 1).contiguous()


def _of_weight(of_outputs: torch.Tensor, inputs: torch.Tensor) -> torch.Tensor:
    return (of_outputs.T @ inputs).float()


def _of_narrowing(of_halves: torch.Tensor, hidden: torch.Tensor) -> torch.Tensor:
    return _regrouped(_of_weight(of_halves, hidden), 2, of_halves.shape[1] // 2).flatten(1)


class _Weights(NamedTuple):
    """The layers' weights in the features' precision. The splicing layer counts as the first to widen.

    A bottleneck reads frames t - 1 and t. Its two halves are applied to each frame and then summed, which
    spares a copy of the wide layer.
    """

    project: torch.Tensor
    widens: list[torch.Tensor]
    narrows: list[torch.Tensor]
    biases: list[np.ndarray]

    @classmethod
    def of(cls, parameters: Sequence[torch.Tensor], dtype: torch.dtype) -> "_Weights":
        project, *matrices = (weight.detach().to(dtype) for weight in parameters if weight.ndim == 2)
        narrows = [_regrouped(weight, len(weight), 2).view(-1, len(project)) for weight in matrices[1::2]]
        biases = [bias.detach().numpy() for bias in parameters if bias.ndim == 1]
        return cls(project, matrices[::2], narrows, biases)


class _Stretch:
    """The passes for a batch's rows from `begin` to `end`.

    Each factorised layer sees one frame further to either side, so that many more rows are computed around
    them. One more row ends the stretch as a gap, since `pair_up` joins the two ends.
    """

    def __init__(self, batch: Batch, dropout: Dropout, weights: _Weights, begin: int, end: int) -> None:
        reach = len(weights.narrows)
        rows = slice(max(begin - reach, 0), end + reach + 1)
        self.rows, self._own = slice(begin, end), slice(begin - rows.start, end - rows.start)
        self._weights, self._masks = weights, dropout.masks.numpy()
        self._present, self._choices = (
            batch.present.numpy()[rows, 0].copy(),
            dropout.choices.numpy()[:, rows].copy(),
        )
        self._present[-1] = self._choices[:, -1] = 0
        window = batch.window.numpy()[rows]
        read = window[self._present > 0] if self._present.any() else window
        size = min(rounded_up(read.max() + 1 - read.min()), len(batch.features))
        first = min(read.min(), len(batch.features) - size)
        self._features, self._window = (
            batch.features[first : first + size],
            (window - first).clip(0, size - 1).ravel(),
        )
        self._inputs, self._products, self._hidden = (
            list[torch.Tensor](),
            list[torch.Tensor](),
            list[torch.Tensor](),
        )

    def forward(self) -> torch.Tensor:
        """The last hidden layer, (its own rows, width)."""
        weights, inputs, products, hidden = self._weights, self._inputs, self._products, self._hidden
        spliced = (self._features @ weights.project.T).index_select(0, torch.from_numpy(self._window))
        inputs.append(spliced.view(len(self._present), -1))
        for layer, (widen, bias) in enumerate(zip(weights.widens, weights.biases, strict=True)):
            if layer:
                inputs.append(_paired(hidden[-1] @ weights.narrows[layer - 1].T, self._present, 0))
            products.append(inputs[-1] @ widen.T)
            below, bypass = (hidden[-1], BYPASS) if layer else (products[-1], 0.0)
            hidden.append(torch.empty_like(below))
            kernel.activate(
                cells(products[-1]), bias, self._masks, self._choices[layer], cells(below), bypass,
                cells(hidden[-1]),
            )  # fmt: skip
        return hidden[-1][self._own]

    def backward(self, given: torch.Tensor) -> list[torch.Tensor]:
        """From the gradient of what `forward` returned, to those of the weights and then of the biases."""
        weights, inputs, products, hidden = self._weights, self._inputs, self._products, self._hidden
        of_hidden = torch.zeros_like(hidden[-1])
        of_hidden[self._own] = given
        # Both run from the last layer to the first. No layer waits for the weights' gradients.
        gradients, of_biases = list[Task[torch.Tensor]](), list[torch.Tensor]()
        for layer in reversed(range(len(weights.widens))):
            of_products = torch.empty_like(of_hidden)
            of_bias = kernel.activate_backward(
                cells(products[layer]), weights.biases[layer], self._masks, self._choices[layer],
                cells(of_hidden), cells(of_products),
            )  # fmt: skip
            gradients.append(Task(partial(_of_weight, of_products, inputs[layer])))
            of_biases.append(torch.from_numpy(of_bias))
            of_inputs = of_products @ weights.widens[layer]
            if layer:
                of_halves = _paired(of_inputs, self._present, 1)
                gradients.append(Task(partial(_of_narrowing, of_halves, hidden[layer - 1])))
                of_hidden.addmm_(of_halves, weights.narrows[layer - 1], beta=BYPASS)
        width = of_hidden.shape[1]
        of_projected = of_inputs.new_zeros(len(self._features), width)
        kernel.add_rows(cells(of_inputs).reshape(-1, width), self._window, cells(of_projected))
        gradients.append(Task(partial(_of_weight, of_projected, self._features)))
        return [*reversed(results(gradients)), *reversed(of_biases)]


class _Hidden(torch.autograd.Function):
    """The parameters are all the weights, and then all the biases, each from the first layer to the last."""

    @staticmethod
    def forward(ctx: Any, batch: Batch, dropout: Dropout, *parameters: torch.Tensor) -> torch.Tensor:
        weights, rows = _Weights.of(parameters, batch.features.dtype), len(batch.present)
        cuts = (0, rows // 2, rows) if rows >= 2 * _LEAST_HALF else (0, rows)
        ctx.stretches = [_Stretch(batch, dropout, weights, *ends) for ends in pairwise(cuts)]
        return torch.cat(side_by_side([stretch.forward for stretch in ctx.stretches]))

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, *given: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        totals, *others = side_by_side([partial(s.backward, given[0][s.rows]) for s in ctx.stretches])
        for gradients in others:
            torch._foreach_add_(totals, gradients)
        return None, None, *totals


def hidden_layers(batch: Batch, dropout: Dropout, parameters: Sequence[torch.Tensor]) -> torch.Tensor:
    """The last hidden layer, (output frames, width), in the precision of the batch's features.

    `parameters` are those of the projection, the splicing layer and the factorised layers, in that order.
    Only they get a gradient.
    """
    with torch.autocast("cpu", enabled=False):
        return _Hidden.apply(batch, dropout, *sorted(parameters, key=lambda parameter: -parameter.ndim))
