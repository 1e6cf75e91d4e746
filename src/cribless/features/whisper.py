"""Whisper's encoder on a clip's own length.

The stock encoder pads every clip to 30 seconds, which for a sentence is six times the work. The middle layers
hardly depend on that padding.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from cribless.errors import InputError
from cribless.features.linear import Weights, linear_of, with_gelu, with_weights

_DYNAMIC_RANGE = 8.0  # Powers of ten. Whisper raises all that is quieter than this below the clip's peak.
_ROUND_TO = 16  # Frames.


def _has_few_shapes(values: torch.Tensor) -> bool:
    """Whether the kernels for such values are generated anew for each shape, which costs more than a clip."""
    return values.is_cpu and values.dtype == torch.bfloat16


def _padded(rows: torch.Tensor, multiple: int = _ROUND_TO) -> torch.Tensor:
    """A contiguous copy of (frames, width), with zeros added to keep the shapes few where that matters."""
    missing = -len(rows) % multiple if _has_few_shapes(rows) else 0
    return torch.cat([rows, rows.new_zeros(missing, rows.shape[1])])


def _attention(parts: torch.Tensor, frames: int) -> torch.Tensor:
    """From the queries, keys and values, (3, heads, rows, size), to (heads, rows, size).

    The rows after `frames` are padding.
    """
    if not _has_few_shapes(parts):
        return functional.scaled_dot_product_attention(*parts[:, None])[0]
    # For these values, PyTorch's fused attention takes twice as long as plain products.
    queries, keys, values = parts.contiguous()
    scores = queries.mul_(parts.shape[-1] ** -0.5) @ keys.mT
    scores[:, :, frames:] = -torch.inf
    return scores.softmax(dim=-1) @ values


class _Layer(nn.Module):
    """A transformer layer, with the queries, keys and values from one matrix product."""

    def __init__(self, weights: Weights, number: int, heads: int) -> None:
        super().__init__()

        def own(name: str) -> tuple[torch.Tensor, torch.Tensor]:
            return weights(f"layers.{number}.{name}.weight"), weights(f"layers.{number}.{name}.bias")

        (query, query_bias), (value, value_bias) = own("self_attn.q_proj"), own("self_attn.v_proj")
        self._heads = heads
        self.split = linear_of(
            torch.cat([query, weights(f"layers.{number}.self_attn.k_proj.weight"), value]),
            torch.cat([query_bias, torch.zeros_like(query_bias), value_bias]),
        )
        self.first_norm = with_weights(nn.LayerNorm(len(query)), *own("self_attn_layer_norm"))
        self.second_norm = with_weights(nn.LayerNorm(len(query)), *own("final_layer_norm"))
        self.join, self.widen, self.narrow = (
            linear_of(*own(name)) for name in ("self_attn.out_proj", "fc1", "fc2")
        )

    def forward(self, hidden: torch.Tensor, rows: Sequence[int], frames: Sequence[int]) -> torch.Tensor:
        """Clips lie end to end in `hidden`. Each has so many `rows`, of which the first are its `frames`."""
        parts = self.split(self.first_norm(hidden)).view(len(hidden), 3, self._heads, -1)
        mixed = map(_attention, parts.permute(1, 2, 0, 3).split(list(rows), dim=2), frames)
        hidden = hidden + self.join(torch.cat([own.transpose(0, 1) for own in mixed]).flatten(1))
        return hidden + self.narrow(with_gelu(self.widen, self.second_norm(hidden)))


class UnpaddedWhisper(nn.Module):
    """From clips' 16 kHz samples to the output of the encoder's first `layers`, (frames, width), every 20 ms.

    Each frame is normalised with no learned scale, since Whisper's own scale is for its top layer.
    `filters` is the mel filter bank, (frequencies, bands), and `hop` the samples between its frames.
    """

    def __init__(self, weights: Weights, layers: int, heads: int, filters: np.ndarray, hop: int) -> None:
        super().__init__()
        # Not parameters, so that they stay in full precision.
        self._filters = torch.from_numpy(filters).float().T
        self._window, self._hop = torch.hann_window(2 * len(filters) - 2), hop
        first = weights("conv1.weight")
        self.first = with_weights(
            nn.Conv1d(first.shape[1], len(first), 3, padding=1), first, weights("conv1.bias")
        )
        self.positions = nn.Parameter(weights("embed_positions.weight").detach())
        # As a matrix product, the second convolution can run in 8 bits.
        self.second = linear_of(weights("conv2.weight").transpose(1, 2).flatten(1), weights("conv2.bias"))
        self.layers = nn.ModuleList(_Layer(weights, number, heads) for number in range(layers))

    @classmethod
    def of(cls, encoder: Any, prepare: Any) -> "UnpaddedWhisper":
        """Make it from transformers' encoder and feature extractor."""
        if encoder.config.activation_function != "gelu":
            raise InputError("this Whisper's activation is not GELU. Give --encoder one of the usual kind.")
        sizes = len(encoder.layers), encoder.config.encoder_attention_heads
        return cls(encoder.state_dict().__getitem__, *sizes, prepare.mel_filters, prepare.hop_length)

    def _log_mel(self, samples: torch.Tensor) -> torch.Tensor:
        """(bands, frames), with a frame every 10 ms."""
        size = len(self._window)
        samples = functional.pad(samples, (0, max(0, size - len(samples))))
        spectrum = torch.stft(samples, size, self._hop, window=self._window, return_complex=True)[:, :-1]
        power = spectrum.real.square() + spectrum.imag.square()
        levels = (self._filters @ power.contiguous()).clamp_min(1e-10).log10()
        return (levels.clamp_min(levels.max() - _DYNAMIC_RANGE) + 4) / 4

    def _through_layers(self, parts: Sequence[torch.Tensor]) -> list[torch.Tensor]:
        padded = [_padded(frames + self.positions[: len(frames)]) for frames in parts]
        hidden, rows, frames = torch.cat(padded), list(map(len, padded)), list(map(len, parts))
        for layer in self.layers:
            hidden = layer(hidden, rows, frames)
        return [own[:length] for own, length in zip(hidden.split(rows), frames, strict=True)]

    def _parts(self, samples: torch.Tensor) -> Sequence[torch.Tensor]:
        """The layers' input. More than the encoder's 30 seconds are taken in equal parts."""
        bands = self._log_mel(samples).to(self.positions)
        fine = functional.gelu(self.first(_padded(bands.T, 2 * _ROUND_TO).T)).T[: bands.shape[1]]
        fine = functional.pad(fine, (0, 0, 1, 1)).contiguous()
        windows = fine.flatten().unfold(0, 3 * fine.shape[1], 2 * fine.shape[1])
        frames = with_gelu(self.second, _padded(windows))[: len(windows)]
        return frames.tensor_split(-(-len(frames) // len(self.positions)))

    def forward(self, clips: Sequence[torch.Tensor]) -> list[torch.Tensor]:
        """The samples of the `clips` are on the processor."""
        by_clip = list(map(self._parts, clips))
        found: list[list[torch.Tensor]] = [[] for _ in clips]
        # One clip's parts go through in turn. Together, in 8 bits, they would change each other's rounding.
        for turn in range(max(map(len, by_clip))):
            members = [n for n, parts in enumerate(by_clip) if turn < len(parts)]
            for n, hidden in zip(
                members, self._through_layers([by_clip[n][turn] for n in members]), strict=True
            ):
                found[n].append(hidden)
        joined = [torch.cat(parts).float() for parts in found]
        return [functional.layer_norm(hidden, hidden.shape[1:]) for hidden in joined]
