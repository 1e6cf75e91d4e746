"""Linear layers for inference on a processor, with their weights laid out once for its kernels."""

import platform
import warnings

import torch
from torch import nn

_TYPICAL_ROWS = 256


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
