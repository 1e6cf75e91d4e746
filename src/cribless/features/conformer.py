"""The lower layers of w2v-BERT 2.0 (Seamless Communication, 2023), a conformer (Gulati et al., 2020).

This is the definition, for any device and any floating-point type. `conformer_bytes` must agree with it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import nn
from torch.nn import functional
from torch.nn.utils import rnn

from cribless.audio.reading import SAMPLE_RATE
from cribless.features.linear import Weights, linear_of, with_weights

EPSILON = 1e-5  # That of every layer norm.
_WINDOW, _HOP, _FFT, BANDS, _LOWEST_HERTZ = 400, 160, 512, 80, 20.0
_ROUND_TO = 8  # Frames. A GPU's attention needs such rows, and a processor makes kernels for each shape.
_PREEMPHASIS, _FLOOR = 0.97, 1.1920929e-07

# What tuning adds to the matrices: for each, the product of `<name>.up` and `<name>.down` (Hu et al., 2022).
Changes = Mapping[str, torch.Tensor]


@dataclass(frozen=True)
class Sizes:
    """Attention tells apart so many distances to the `left` and `right`. All that lie further are alike.

    The `first` so many layers are left out: the input is then their output, and not filter banks.
    """

    layers: int
    heads: int
    left: int
    right: int
    first: int = 0


class FilterBanks:
    """From 16 kHz samples to the conformer's input, (frames, 160), every 20 ms.

    These are Kaldi's 80 log mel energies, normalised over the clip, with two frames to a row.
    """

    def __init__(self) -> None:
        mels = np.log1p(np.fft.rfftfreq(_FFT, 1 / SAMPLE_RATE) / 700)
        edges = np.linspace(np.log1p(_LOWEST_HERTZ / 700), mels[-1], BANDS + 2)
        triangles = [np.interp(mels, edges[band : band + 3], [0, 1, 0]) for band in range(BANDS)]
        self._filters = torch.tensor(np.transpose(triangles), dtype=torch.float32)
        self._window = torch.hann_window(_WINDOW, periodic=False) ** 0.85  # Povey's.

    def __call__(self, samples: np.ndarray) -> torch.Tensor:
        whole = torch.tensor(samples, dtype=torch.float32) * 32768  # Kaldi reads 16-bit integers.
        frames = functional.pad(whole, (0, max(0, _WINDOW + _HOP - len(whole)))).unfold(0, _WINDOW, _HOP)
        frames = frames - frames.mean(dim=1, keepdim=True)
        frames = frames - _PREEMPHASIS * torch.cat([frames[:, :1], frames[:, :-1]], dim=1)
        spectrum = torch.fft.rfft(frames * self._window, _FFT)
        levels = ((spectrum.real.square() + spectrum.imag.square()) @ self._filters).clamp_min(_FLOOR).log()
        levels = levels.double()  # Else rounding would turn digital silence into noise.
        levels = ((levels - levels.mean(dim=0)) / (levels.var(dim=0) + 1e-7).sqrt()).float()
        if len(levels) % 2:  # transformers completes the last row with ones.
            levels = functional.pad(levels, (0, 0, 0, 1), value=1.0)
        return levels.view(-1, 2 * BANDS)


def _parameter(values: torch.Tensor) -> nn.Parameter:
    return nn.Parameter(values, requires_grad=False)


def _both(weights: Weights, name: str) -> tuple[torch.Tensor, torch.Tensor]:
    return weights(f"{name}.weight"), weights(f"{name}.bias")


def _norm(weights: Weights, name: str) -> nn.LayerNorm:
    gain, bias = _both(weights, name)
    return with_weights(nn.LayerNorm(len(gain), EPSILON, device="meta"), gain, bias)


class FeedForward(nn.Module):
    """A feed-forward block. Half of its output is added to its input."""

    def __init__(self, weights: Weights, name: str) -> None:
        super().__init__()
        self.norm = _norm(weights, f"{name}_layer_norm")
        self.widen = linear_of(*_both(weights, f"{name}.intermediate_dense"))
        self.narrow = linear_of(*_both(weights, f"{name}.output_dense"))

    def forward(self, hidden: torch.Tensor) -> torch.Tensor:
        return hidden.add(self.narrow(functional.silu(self.widen(self.norm(hidden)))), alpha=0.5)


class Attention(nn.Module):
    """Self-attention in which each distance between two frames adds a key of its own (Shaw et al., 2018).

    There are only a few distances. So each query meets their keys once, and not once for each other frame.
    """

    def __init__(self, weights: Weights, name: str, heads: int) -> None:
        super().__init__()
        self.heads, self.norm = heads, _norm(weights, f"{name}_layer_norm")
        parts = zip(*(_both(weights, f"{name}.linear_{part}") for part in "qkv"), strict=True)
        self.split = linear_of(*map(torch.cat, parts))
        self.distance_keys = _parameter(weights(f"{name}.distance_embedding.weight"))
        self.join = linear_of(*_both(weights, f"{name}.linear_out"))

    def forward(self, hidden: torch.Tensor, distances: torch.Tensor) -> torch.Tensor:
        """`distances`, (clips, 1, frames, frames), picks each pair's key; one past the last marks padding."""
        parts = self.split(self.norm(hidden)).unflatten(-1, (3, self.heads, -1))
        queries, keys, values = parts.permute(2, 0, 3, 1, 4)
        scale = queries.shape[-1] ** -0.5
        by_distance = queries @ (self.distance_keys.T * scale)
        by_distance = functional.pad(by_distance, (0, 1), value=-torch.inf)
        bias = by_distance.gather(-1, distances.expand(-1, self.heads, -1, -1))
        if (
            bias.is_cpu and bias.requires_grad
        ):  # PyTorch's own would train in full precision, at half the speed.
            scores = torch.baddbmm(
                bias.flatten(0, 1), queries.flatten(0, 1), keys.flatten(0, 1).mT, alpha=scale
            )
            mixed = scores.softmax(dim=-1).view_as(bias) @ values
        else:
            mixed = functional.scaled_dot_product_attention(queries, keys, values, bias)
        return hidden + self.join(mixed.transpose(1, 2).flatten(2))


class Convolution(nn.Module):
    """The convolution block. It looks only back in time, so padding at a clip's end changes nothing."""

    def __init__(self, weights: Weights, name: str) -> None:
        super().__init__()
        self.norm = _norm(weights, f"{name}.layer_norm")
        self.widen = linear_of(weights(f"{name}.pointwise_conv1.weight")[:, :, 0])
        self.taps = _parameter(weights(f"{name}.depthwise_conv.weight"))  # (width, 1, frames)
        self.inner_norm = _norm(weights, f"{name}.depthwise_layer_norm")
        self.narrow = linear_of(weights(f"{name}.pointwise_conv2.weight")[:, :, 0])

    def forward(self, hidden: torch.Tensor) -> torch.Tensor:
        gated = functional.glu(self.widen(self.norm(hidden)))
        gated = functional.pad(gated, (0, 0, self.taps.shape[-1] - 1, 0))
        filtered = functional.conv1d(gated.mT, self.taps, groups=len(self.taps)).mT
        return hidden + self.narrow(functional.silu(self.inner_norm(filtered)))


class Layer(nn.Module):
    """One conformer layer, on (clips, frames, width)."""

    def __init__(self, weights: Weights, number: int, heads: int) -> None:
        super().__init__()
        name = f"encoder.layers.{number}"
        self.first, self.second = FeedForward(weights, f"{name}.ffn1"), FeedForward(weights, f"{name}.ffn2")
        self.attention = Attention(weights, f"{name}.self_attn", heads)
        self.convolution = Convolution(weights, f"{name}.conv_module")
        self.norm = _norm(weights, f"{name}.final_layer_norm")

    def forward(self, hidden: torch.Tensor, distances: torch.Tensor) -> torch.Tensor:
        return self.norm(self.second(self.convolution(self.attention(self.first(hidden), distances))))


def linear_layers(layer: nn.Module, number: int) -> dict[str, nn.Linear]:
    """A layer's matrices, by the names under which their changes are stored."""
    return {f"{number}.{name}": part for name, part in layer.named_modules() if isinstance(part, nn.Linear)}


def layers_of(weights: Weights, sizes: Sizes, changes: Changes) -> Iterator[Layer]:
    """Each layer in turn, with any changes added to its matrices."""
    for number in range(sizes.first, sizes.layers):
        layer = Layer(weights, number, sizes.heads)
        for name, linear in linear_layers(layer, number).items():
            if f"{name}.up" in changes:
                linear.weight.addmm_(changes[f"{name}.up"].float(), changes[f"{name}.down"].float())
        yield layer


def projection(weights: Weights, sizes: Sizes) -> nn.Module:
    """The layers from the filter banks to the conformer's width, if it starts from those."""
    if sizes.first:
        return nn.Identity()
    name = "feature_projection"
    return nn.Sequential(
        _norm(weights, f"{name}.layer_norm"), linear_of(*_both(weights, f"{name}.projection"))
    )


class Conformer(nn.Module):
    """From each clip's `FilterBanks` to the output of the last of `sizes.layers`, (frames, width)."""

    def __init__(
        self, weights: Weights, sizes: Sizes, device: torch.device, dtype: torch.dtype, changes: Changes
    ) -> None:
        super().__init__()
        self.sizes, self._device, self._dtype = sizes, device, dtype
        self.project = projection(weights, sizes).to(device, dtype)
        self.layers = nn.ModuleList(layer.to(device, dtype) for layer in layers_of(weights, sizes, changes))

    def _distances(self, lengths: Sequence[int], frames: int) -> torch.Tensor:
        left, right = self.sizes.left, self.sizes.right
        times = torch.arange(frames, device=self._device)
        distances = (times - times[:, None]).clamp(-left, right) + left
        is_padding = times >= torch.tensor(lengths).to(self._device)[:, None, None, None]
        return torch.where(is_padding, left + right + 1, distances)

    def forward(self, clips: Sequence[torch.Tensor]) -> list[torch.Tensor]:
        lengths = list(map(len, clips))
        hidden = rnn.pad_sequence(list(clips), batch_first=True)
        hidden = functional.pad(hidden, (0, 0, 0, -max(lengths) % _ROUND_TO)).to(self._device, self._dtype)
        hidden, distances = self.project(hidden), self._distances(lengths, hidden.shape[1])
        for layer in self.layers:
            hidden = layer(hidden, distances)
        return [padded[:length] for padded, length in zip(hidden, lengths, strict=True)]
