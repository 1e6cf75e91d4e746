"""Where networks run, and in what precision."""

import os
import re

import torch

from cribless.errors import InputError


def best_device() -> torch.device:
    """The device that --device or CRIBLESS_DEVICE names; or else CUDA if there is one, or the processor."""
    name = os.environ.get("CRIBLESS_DEVICE") or ("cuda" if torch.cuda.is_available() else "cpu")
    if not re.fullmatch(r"cpu|cuda(:(0|[1-9]\d?))?", name):
        raise InputError(f"CRIBLESS_DEVICE is '{name}'. Set it to cpu, cuda or cuda:N.")
    device = torch.device(name)
    if device.type == "cuda" and (device.index or 0) >= torch.cuda.device_count():
        raise InputError(
            f"--device is {name}, and PyTorch finds {torch.cuda.device_count()} GPUs here. Leave the option "
            "out; or install a CUDA build of PyTorch and, on a cluster, add '--gpu 1' in cmd.sh."
        )
    return device


def device_of(network: torch.nn.Module) -> torch.device:
    """The device that holds a network's weights."""
    return next(network.parameters()).device


def fast_dtype(device: torch.device) -> torch.dtype:
    """bfloat16 if the device computes in it natively, which is twice as fast, and otherwise float32."""
    if device.type == "cuda":
        native = torch.cuda.is_bf16_supported(including_emulation=False)
    else:
        native = torch.backends.mkldnn.is_available() and torch.cpu._is_avx512_bf16_supported()
    return torch.bfloat16 if native else torch.float32


def mixed_precision(device: torch.device) -> torch.autocast:
    """A context in which matrix products run in `fast_dtype`."""
    return torch.autocast(device.type, torch.bfloat16, enabled=fast_dtype(device) == torch.bfloat16)


def batch_seconds(device: torch.device) -> float:
    """The seconds of speech to give a network at once, outside training. Only a GPU gains by batches."""
    return 240.0 if device.type == "cuda" else 0.0
