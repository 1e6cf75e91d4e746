"""Where networks run, and in what precision."""

import gc
import os
import platform
import re
from dataclasses import dataclass
from functools import cache

import torch

from cribless.environment import DEVICE, DEVICE_NAME, DEVICE_NAMES, PRECISION
from cribless.errors import InputError
from cribless.features.linear import IntegerProduct

_ENCODER_BYTES = 5e9  # Of a GPU's memory, for a job with an encoder and a full batch, with room to spare.


def device_name() -> str:
    """The device that --device or CRIBLESS_DEVICE names; or else a GPU if there is one, or the processor."""
    if named := os.environ.get(DEVICE):
        return named
    return "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"


def best_device() -> torch.device:
    """The device of `device_name`. Raises InputError if this machine lacks it."""
    name = device_name()
    if not re.fullmatch(DEVICE_NAME, name):
        raise InputError(f"{DEVICE} is '{name}'. Set it to {DEVICE_NAMES}.")
    device = torch.device(name)
    if device.type == "cuda" and (device.index or 0) >= torch.cuda.device_count():
        raise InputError(
            f"--device is {name}, and PyTorch finds {torch.cuda.device_count()} GPUs here. Leave the option "
            "out; or install a CUDA build of PyTorch and, on a cluster, add '--gpu 1' in cmd.sh."
        )
    if device.type == "mps" and not torch.backends.mps.is_available():
        raise InputError("--device is mps, and PyTorch finds no GPU of Apple's here. Leave the option out.")
    return device


def device_for(is_small: bool) -> torch.device:
    """Where a network runs. A small one stays on the processor, unless a device is named.

    Its whole work takes about as long as starting a GPU, and each job would hold some of the GPU's memory.
    """
    return torch.device("cpu") if is_small and not os.environ.get(DEVICE) else best_device()


def encoders_at_once(jobs: int) -> int:
    """How many of so many jobs may each hold an encoder on this machine's best device."""
    if jobs == 1 or (device := best_device()).type == "cpu":
        return jobs
    memory = (
        torch.cuda.get_device_properties(device).total_memory
        if device.type == "cuda"
        else torch.mps.recommended_max_memory()
    )
    return max(1, min(jobs, int(memory // _ENCODER_BYTES)))


def release_memory() -> None:
    """Give back the memory of a GPU that this process no longer uses, so that other jobs can have it."""
    if torch.cuda.is_initialized():
        gc.collect()
        torch.cuda.empty_cache()


def device_of(network: torch.nn.Module) -> torch.device:
    """The device that holds a network's weights."""
    return next(network.parameters()).device


def fast_dtype(device: torch.device) -> torch.dtype:
    """bfloat16 if the device computes in it natively, which is twice as fast, and otherwise float32."""
    if device.type == "cuda":
        native = torch.cuda.is_bf16_supported(including_emulation=False)
    else:  # Apple's first GPUs only emulate it.
        native = device.type == "cpu" and torch.backends.mkldnn.is_available()
        native = native and torch.cpu._is_avx512_bf16_supported()
        native = native and torch.ops.mkldnn._is_mkldnn_bf16_supported()  # ONEDNN_MAX_CPU_ISA may forbid it.
    return torch.bfloat16 if native else torch.float32


@dataclass(frozen=True)
class Precision:
    """How a conformer is computed: in `dtype`, but for products with weights of so many `bits`, if not 0."""

    dtype: torch.dtype
    bits: int = 0


@cache
def _weight_bits() -> int:
    """8 with VNNI. Without it, two products are summed in 16 bits, which weights of 8 could overflow."""
    capabilities: dict[str, bool] = getattr(torch.cpu, "get_capabilities", dict)()  # Older releases lack it.
    if not (torch.cpu._is_vnni_supported() or capabilities.get("avx_vnni")):
        return 7
    # oneDNN may be built, or told, not to use it. So it is given the largest product that there can be.
    side = 64
    product = IntegerProduct(torch.full((side, side), 127, dtype=torch.int8), torch.ones(side), side)
    sums = product(torch.full((side, side), 255, dtype=torch.uint8))
    return 8 if (sums == side * 255 * 127).all() else 7


def conformer_precision(device: torch.device) -> Precision:
    """The precision that CRIBLESS_PRECISION names, or else the fastest on the device."""
    has_bytes = device.type == "cpu" and platform.machine().lower() in ("x86_64", "amd64")
    has_bytes = has_bytes and torch.backends.mkldnn.is_available()
    offered = {"float32": Precision(torch.float32), "bfloat16": Precision(torch.bfloat16)}
    if has_bytes:
        offered["int8"] = Precision(fast_dtype(device), _weight_bits())
    if not (name := os.environ.get(PRECISION)):
        return offered.get("int8") or Precision(fast_dtype(device))
    if name not in offered:
        raise InputError(f"{PRECISION} is '{name}'. On this device, set it to {' or '.join(offered)}.")
    return offered[name]


def mixed_precision(device: torch.device) -> torch.autocast:
    """A context in which matrix products run in `fast_dtype`."""
    return torch.autocast(device.type, torch.bfloat16, enabled=fast_dtype(device) == torch.bfloat16)


def batch_seconds(device: torch.device) -> float:
    """The seconds of speech to give a network at once, outside training. A processor gains little."""
    return 0.0 if device.type == "cpu" else 240.0
