"""A network's weights on disk."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import safetensors.torch
import torch

from cribless.errors import InputError
from cribless.files import atomic


def write_weights(path: Path, tensors: Mapping[str, torch.Tensor]) -> None:
    """Write tensors as a safetensors file. Raises InputError if any value is not finite."""
    if not all(tensor.isfinite().all() for tensor in tensors.values()):
        raise InputError(f"training diverged, so {path} was not written. Lower --learning-rate.")
    with atomic(path) as scratch:
        scratch.write_bytes(
            safetensors.torch.save({name: t.cpu().contiguous() for name, t in tensors.items()})
        )


@contextmanager
def read_weights(path: Path, description: str) -> Iterator[dict[str, torch.Tensor]]:
    """Give the tensors of a safetensors file. An error in the block is reported as damage to that file.

    So build the network inside the block. `description` names the file that holds the network's sizes.
    """
    try:
        yield safetensors.torch.load(path.read_bytes())
    except (safetensors.SafetensorError, RuntimeError, KeyError, TypeError, FileNotFoundError):
        raise InputError(f"{path} is damaged, or does not fit {description}. Copy it again.") from None
