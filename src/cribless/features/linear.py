"""Layers for inference that are made from stored weights, and their forms for a processor's kernels."""

import platform
import warnings
from collections.abc import Callable
from typing import TypeVar

import torch
from torch import nn

_TYPICAL_ROWS = 256

Weights = Callable[[str], torch.Tensor]  # By their names in transformers' model, such as conv1.bias.
M = TypeVar("M", bound=nn.Module)


def with_weights(layer: M, weight: torch.Tensor, bias: torch.Tensor) -> M:
    """The layer, with this weight and bias in place of its own. They take no gradient."""
    layer.weight, layer.bias = (
        nn.Parameter(t.detach().contiguous(), requires_grad=False) for t in (weight, bias)
    )
    return layer


def linear_of(weight: torch.Tensor, bias: torch.Tensor | None = None) -> nn.Linear:
    """A linear layer with this weight, (outputs, inputs), and this bias or else zeros."""
    layer = nn.Linear(weight.shape[1], len(weight), device="meta")
    return with_weights(layer, weight, torch.zeros(len(weight)) if bias is None else bias)


class IntegerProduct:
    """oneDNN's product of uint8 rows with int8 `weights`, (outputs, inputs), times each output's step."""

    def __init__(self, weights: torch.Tensor, steps: torch.Tensor, typical_rows: int) -> None:
        packed = torch.ops.onednn.qlinear_prepack(weights, [typical_rows, weights.shape[1]])
        self._weights = packed, steps, torch.zeros(len(steps), dtype=torch.long)

    def __call__(self, rows: torch.Tensor) -> torch.Tensor:
        # No bias, no new scale and no activation.
        plain: tuple[object, ...] = None, 1.0, 0, torch.float32, "none", [], ""
        return torch.ops.onednn.qlinear_pointwise(rows, 1.0, 0, *self._weights, *plain)


class PackedLinear(nn.Module):
    """A linear layer in bfloat16 whose weights are reordered once. The stock one does so on every call."""

    def __init__(self, layer: nn.Linear) -> None:
        super().__init__()
        self._weight = torch.ops.mkldnn._reorder_linear_weight(layer.weight.detach(), _TYPICAL_ROWS)
        self._bias = layer.bias

    def forward(self, rows: torch.Tensor, gelu: bool = False) -> torch.Tensor:
        """From (..., inputs) to (..., outputs). With `gelu`, that follows in the same pass."""
        after, approximation = ("gelu", "none") if gelu else ("none", "")
        return torch.ops.mkldnn._linear_pointwise(rows, self._weight, self._bias, after, [], approximation)


class ByteLinear(nn.Module):
    """A linear layer in 8 bits. Each frame has its own scale, lest a few loud ones coarsen the rest."""

    def __init__(self, layer: nn.Linear) -> None:
        super().__init__()
        weight = layer.weight.detach()
        steps = weight.abs().amax(dim=1).double().clamp_min(1e-12) / 127
        with warnings.catch_warnings(action="ignore"):  # Deprecated, with no successor yet for AVX2.
            rounded = torch.quantize_per_channel(
                weight, steps, torch.zeros_like(steps).long(), 0, torch.qint8
            )
        self._weight, self._bias = torch.ops.quantized.linear_prepack(rounded, None), layer.bias

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        """From (..., inputs) to (..., outputs), both in float32."""
        scale = rows.abs().amax(dim=-1, keepdim=True).clamp_min(1e-9)
        product = torch.ops.quantized.linear_dynamic(rows / scale, self._weight, True)
        return product.mul_(scale) if self._bias is None else torch.addcmul(self._bias, product, scale)


def with_gelu(layer: nn.Module, rows: torch.Tensor) -> torch.Tensor:
    """Apply a linear layer of any kind, and then GELU."""
    return layer(rows, gelu=True) if isinstance(layer, PackedLinear) else nn.functional.gelu(layer(rows))


def speed_up(model: nn.Module, dtype: torch.dtype) -> None:
    """Replace the linear layers of a model that is already in `dtype`, where this build has the kernels."""
    has_bytes = platform.machine() == "x86_64" and "fbgemm" in torch.backends.quantized.supported_engines
    if dtype == torch.bfloat16 or has_bytes:
        for name, layer in list(model.named_modules()):
            if isinstance(layer, nn.Linear):
                model.set_submodule(name, (PackedLinear if dtype == torch.bfloat16 else ByteLinear)(layer))
