"""The waveform convolutions of wav2vec 2.0 and its kin, as matrix products.

They are half of the stock encoder's time. With time as the first axis, a convolution is a linear layer on
overlapping rows; those have faster kernels and 8-bit forms, and short blocks stay in the processor's cache.
"""

from collections.abc import Sequence
from typing import Any

import torch
from torch import nn
from torch.nn import functional

_BLOCK_FRAMES = 32


class MatrixConvolutions(nn.Module):
    """The convolutions of an encoder with `feat_extract_norm="group"`.

    There only the first layer is normalised: each channel, over time.
    """

    def __init__(self, layers: Sequence[Any]) -> None:
        super().__init__()
        self._shapes = [(layer.conv.kernel_size[0], layer.conv.stride[0]) for layer in layers]
        first, norm = layers[0].conv, layers[0].layer_norm
        # Not parameters, so that they stay in full precision.
        self._filters, self._gain, self._bias = (
            t.detach() for t in (first.weight[:, 0], norm.weight, norm.bias)
        )
        self._epsilon, self.activation = norm.eps, layers[0].activation
        self.linears = nn.ModuleList()
        for layer in layers[1:]:
            weight = layer.conv.weight.detach().transpose(1, 2).flatten(1)
            linear = nn.Linear(weight.shape[1], weight.shape[0], bias=False)
            linear.weight, linear.bias = nn.Parameter(weight), layer.conv.bias
            self.linears.append(linear)

    def _first_layer(self, windows: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """Its weight and bias with the norm folded in. A channel's moments follow from the windows' own."""
        windows, filters = windows.double(), self._filters.double()
        variance = (filters @ windows.T.cov(correction=0) * filters).sum(dim=1)
        gain = self._gain / (variance + self._epsilon).sqrt()
        return filters * gain[:, None], self._bias - filters @ windows.mean(dim=0) * gain

    def forward(self, samples: torch.Tensor) -> torch.Tensor:
        """From (1, samples) to (1, channels, frames)."""
        windows = samples[0].unfold(0, *self._shapes[0])
        weight, bias = (t.to(samples.dtype) for t in self._first_layer(windows))
        reach, hop = 1, 1  # Of an output frame, in windows.
        for kernel, stride in self._shapes[1:]:
            reach, hop = reach + (kernel - 1) * hop, hop * stride
        blocks = []
        for start in range(0, len(windows) - reach + 1, _BLOCK_FRAMES * hop):
            block = windows[start : start + (_BLOCK_FRAMES - 1) * hop + reach]
            hidden = self.activation(functional.linear(block.contiguous(), weight, bias))
            for linear, (kernel, stride) in zip(self.linears, self._shapes[1:], strict=True):
                rows = hidden.flatten().unfold(0, kernel * hidden.shape[1], stride * hidden.shape[1])
                hidden = self.activation(linear(rows.contiguous()))
            blocks.append(hidden)
        return torch.cat(blocks).T[None]
