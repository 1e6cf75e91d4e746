"""A network's weights on disk."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import safetensors.torch
import torch

from cribless.errors import InputError
from cribless.files import atomic


def write_weights(path: Path, tensors: Mapping[str, torch.Tensor]) -> None:
    if not all(tensor.isfinite().all() for tensor in tensors.values()):
        raise InputError(f"training diverged, so {path} was not written. Lower --learning-rate.")
    with atomic(path) as scratch:
        scratch.write_bytes(
            safetensors.torch.save({name: t.cpu().contiguous() for name, t in tensors.items()})
        )


@contextmanager
def read_weights(path: Path, description: str) -> Iterator[dict[str, torch.Tensor]]:
    """Build the network inside this. `description` is the name of the file that gives its shape."""
    try:
        yield safetensors.torch.load(path.read_bytes())
    except (safetensors.SafetensorError, RuntimeError, KeyError, TypeError, FileNotFoundError):
        raise InputError(f"{path} is damaged, or does not fit {description}. Copy it again.") from None
