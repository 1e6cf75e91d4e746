"""The conformer on an x86-64 processor, with its matrix products in 8 bits.

A batch's clips lie end to end with no padding between them. Sums of integers are exact, and each frame is
rounded by its own range, so a clip's features are the same, bit for bit, in any batch.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from cribless.features import conformer
from cribless.features import conformer_kernel as kernel
from cribless.features.cells import cells
from cribless.features.conformer import Changes, Sizes
from cribless.features.linear import IntegerProduct, Weights

_TYPICAL_ROWS = 512
_ROUND_TO = 16  # Rows. oneDNN generates its kernels anew for each shape, so the shapes are kept few.
_SCORES = 1 << 18  # Attention takes as many heads at a time as have this many scores, which fit the cache.


def _rounded_up(rows: int) -> int:
    return rows + -rows % _ROUND_TO


def _norm(layer: nn.LayerNorm) -> np.ndarray:
    return torch.stack([layer.weight, layer.bias]).numpy()


class _Linear:
    """A linear layer whose weights are integers up to `most`. The kernels finish its product with `ends`."""

    def __init__(self, layer: nn.Linear, most: int) -> None:
        rounded = np.empty(layer.weight.shape, np.int8)
        steps, sums = kernel.round_weights(layer.weight.contiguous().numpy(), most, rounded)
        self.ends = np.stack([sums, layer.bias.numpy()])
        self._product = IntegerProduct(torch.from_numpy(rounded), torch.from_numpy(steps), _TYPICAL_ROWS)

    def __call__(self, rounded: np.ndarray) -> np.ndarray:
        return self._product(torch.from_numpy(rounded)).numpy()


class ByteProduct:
    """A fixed linear layer by itself, with weights of so many `bits`, for rows of float32 or bfloat16."""

    def __init__(self, layer: nn.Linear, bits: int) -> None:
        self._layer = _Linear(layer.float(), 2 ** (bits - 1) - 1)

    def __call__(self, rows: torch.Tensor) -> torch.Tensor:
        rounded, ranges = np.empty(rows.shape, np.uint8), np.empty((len(rows), 2), np.float32)
        kernel.round_rows(cells(rows.detach().contiguous()), rounded, ranges)
        finished = rows.new_empty(len(rows), self._layer.ends.shape[1])
        kernel.finish_rows(self._layer(rounded), self._layer.ends, ranges, cells(finished))
        return finished


@dataclass(frozen=True)
class _Batch:
    """The `hidden` rows, (rows, width), with each clip's place in them, and room for their rounded forms."""

    hidden: np.ndarray
    clips: list[slice]
    rounded: np.ndarray
    ranges: np.ndarray

    def product_of_norm(self, norm: np.ndarray, layer: _Linear) -> np.ndarray:
        kernel.round_normalised(self.hidden, norm, self.rounded, self.ranges)
        return layer(self.rounded)

    def add(self, layer: _Linear, rounded: np.ndarray, share: float = 1.0) -> None:
        kernel.add_product(layer(rounded), layer.ends, self.ranges, share, self.hidden)


class _FeedForward:
    def __init__(self, block: conformer.FeedForward, most: int) -> None:
        self._norm = _norm(block.norm)
        self._widen, self._narrow = _Linear(block.widen, most), _Linear(block.narrow, most)

    def __call__(self, batch: _Batch) -> None:
        wide = batch.product_of_norm(self._norm, self._widen)
        rounded = np.empty(wide.shape, np.uint8)
        kernel.round_swish(wide, self._widen.ends, rounded, batch.ranges)
        batch.add(self._narrow, rounded, 0.5)


class _Attention:
    def __init__(self, block: conformer.Attention, most: int, sizes: Sizes, dtype: torch.dtype) -> None:
        self._norm, self._sizes = _norm(block.norm), sizes
        self._split, self._join = _Linear(block.split, most), _Linear(block.join, most)
        missing = -len(block.distance_keys) % _ROUND_TO
        self._distance_keys = functional.pad(block.distance_keys, (0, 0, missing, 0)).to(dtype)

    def _attend(self, parts: np.ndarray, rounded: np.ndarray, ranges: np.ndarray) -> None:
        """The distances' keys follow the frames' keys, so that one product has a query's scores for both."""
        sizes, frames, (more, size) = self._sizes, len(parts), self._distance_keys.shape
        rows = _rounded_up(frames)
        queries, values, mixed = self._distance_keys.new_zeros(3, sizes.heads, rows, size)
        keys = self._distance_keys.new_zeros(sizes.heads, rows + more, size)
        keys[:, rows:] = self._distance_keys
        kernel.split_heads(parts, self._split.ends, ranges, cells(queries), cells(keys), cells(values))
        totals, at_once = np.empty((sizes.heads, rows), np.float32), max(1, _SCORES // rows**2)
        for first in range(0, sizes.heads, at_once):
            heads = slice(first, first + at_once)
            scores = queries[heads] @ keys[heads].mT
            kernel.weigh(cells(scores), frames, sizes.left, sizes.right, totals[heads])
            torch.bmm(scores[:, :, :rows], values[heads], out=mixed[heads])
        kernel.round_heads(cells(mixed), totals, rounded, ranges)

    def __call__(self, batch: _Batch) -> None:
        parts = batch.product_of_norm(self._norm, self._split)
        for clip in batch.clips:
            self._attend(parts[clip], batch.rounded[clip], batch.ranges[clip])
        batch.add(self._join, batch.rounded)


class _Convolution:
    def __init__(self, block: conformer.Convolution, most: int) -> None:
        self._norm, self._inner_norm = _norm(block.norm), _norm(block.inner_norm)
        self._widen, self._narrow = _Linear(block.widen, most), _Linear(block.narrow, most)
        taps = block.taps[:, 0]
        self._taps = functional.pad(taps, (-taps.shape[1] % 4, 0)).T.contiguous().numpy()

    def __call__(self, batch: _Batch) -> None:
        wide = batch.product_of_norm(self._norm, self._widen)
        given = self._widen.ends, self._taps, self._inner_norm
        for clip in batch.clips:
            kernel.round_convolved(wide[clip], *given, batch.rounded[clip], batch.ranges[clip])
        batch.add(self._narrow, batch.rounded)


class _Layer:
    def __init__(self, layer: conformer.Layer, most: int, sizes: Sizes, dtype: torch.dtype) -> None:
        self._norm = layer.norm
        self._blocks = (
            _FeedForward(layer.first, most),
            _Attention(layer.attention, most, sizes, dtype),
            _Convolution(layer.convolution, most),
            _FeedForward(layer.second, most),
        )

    def __call__(self, batch: _Batch) -> _Batch:
        for block in self._blocks:
            block(batch)
        hidden = self._norm(torch.from_numpy(batch.hidden)).numpy()
        return _Batch(hidden, batch.clips, batch.rounded, batch.ranges)


class ByteConformer:
    """What `Conformer` computes. Its weights have so many `bits`, and attention is computed in `dtype`."""

    def __init__(
        self, weights: Weights, sizes: Sizes, bits: int, dtype: torch.dtype, changes: Changes
    ) -> None:
        self._project, most = conformer.projection(weights, sizes), 2 ** (bits - 1) - 1
        self._layers = [
            _Layer(layer, most, sizes, dtype) for layer in conformer.layers_of(weights, sizes, changes)
        ]

    def __call__(self, clips: Sequence[torch.Tensor]) -> list[torch.Tensor]:
        places = [slice(*ends) for ends in pairwise(accumulate(map(len, clips), initial=0))]
        hidden = torch.cat(list(map(self._project, clips)))
        hidden = functional.pad(hidden, (0, 0, 0, -len(hidden) % _ROUND_TO))
        room = np.empty(hidden.shape, np.uint8), np.empty((len(hidden), 2), np.float32)
        batch = _Batch(hidden.numpy(), places, *room)
        for layer in self._layers:
            batch = layer(batch)
        return [torch.from_numpy(batch.hidden[place]) for place in places]
