"""Whisper's encoder on a clip's own length.

The stock encoder pads every clip to 30 seconds, which for a sentence is six times the work. The middle layers
hardly depend on that padding.
"""

from typing import Any

import torch
from torch import nn
from torch.nn import functional

_DYNAMIC_RANGE = 8.0  # Powers of ten. Whisper raises all that is quieter than this below the clip's peak.


def _linear(weight: torch.Tensor, bias: torch.Tensor) -> nn.Linear:
    layer = nn.Linear(weight.shape[1], weight.shape[0], device="meta")
    layer.weight, layer.bias = nn.Parameter(weight.detach().contiguous()), nn.Parameter(bias.detach())
    return layer


class _Layer(nn.Module):
    """A transformer layer, with the queries, keys and values from one matrix product."""

    def __init__(self, stock: Any) -> None:
        super().__init__()
        attention = stock.self_attn
        query, key, value = attention.q_proj, attention.k_proj, attention.v_proj
        self._heads = attention.num_heads
        self.split = _linear(
            torch.cat([query.weight, key.weight, value.weight]),
            torch.cat([query.bias, torch.zeros_like(query.bias), value.bias]),
        )
        self.first_norm, self.join = stock.self_attn_layer_norm, attention.out_proj
        self.second_norm, self.widen, self.narrow = stock.final_layer_norm, stock.fc1, stock.fc2
        self.activation = stock.activation_fn

    def forward(self, hidden: torch.Tensor) -> torch.Tensor:
        parts = self.split(self.first_norm(hidden)).view(1, len(hidden), 3, self._heads, -1)
        attended = functional.scaled_dot_product_attention(*parts.permute(2, 0, 3, 1, 4))
        hidden = hidden + self.join(attended[0].transpose(0, 1).flatten(1))
        return hidden + self.narrow(self.activation(self.widen(self.second_norm(hidden))))


class UnpaddedWhisper(nn.Module):
    """From 16 kHz samples to the last layer of `encoder`, (frames, width), with a frame every 20 ms.

    Each frame is normalised with no learned scale, since Whisper's own scale is for its top layer.
    `prepare` is the model's feature extractor, which gives the filter bank.
    """

    def __init__(self, encoder: Any, prepare: Any) -> None:
        super().__init__()
        # Not parameters, so that they stay in full precision.
        self._filters = torch.from_numpy(prepare.mel_filters).float().T
        self._window, self._hop = torch.hann_window(prepare.n_fft), prepare.hop_length
        self.first, self.positions = encoder.conv1, encoder.embed_positions.weight
        # As a matrix product, the second convolution can run in 8 bits.
        self.second = _linear(encoder.conv2.weight.transpose(1, 2).flatten(1), encoder.conv2.bias)
        self.layers = nn.Sequential(*map(_Layer, encoder.layers))

    def _log_mel(self, samples: torch.Tensor) -> torch.Tensor:
        """(bands, frames), with a frame every 10 ms."""
        size = len(self._window)
        samples = functional.pad(samples, (0, max(0, size - len(samples))))
        spectrum = torch.stft(samples, size, self._hop, window=self._window, return_complex=True)[:, :-1]
        power = spectrum.real.square() + spectrum.imag.square()
        levels = (self._filters @ power.contiguous()).clamp_min(1e-10).log10()
        return (levels.clamp_min(levels.max() - _DYNAMIC_RANGE) + 4) / 4

    def forward(self, samples: torch.Tensor) -> torch.Tensor:
        """`samples` is on the processor. More than the encoder's 30 seconds are taken in equal parts."""
        bands = self._log_mel(samples).to(self.positions)
        fine = functional.pad(functional.gelu(self.first(bands)).T, (0, 0, 1, 1)).contiguous()
        windows = fine.flatten().unfold(0, 3 * fine.shape[1], 2 * fine.shape[1])
        frames = functional.gelu(self.second(windows.contiguous()))
        parts = frames.tensor_split(-(-len(frames) // len(self.positions)))
        hidden = torch.cat([self.layers(part + self.positions[: len(part)]) for part in parts]).float()
        return functional.layer_norm(hidden, hidden.shape[1:])
