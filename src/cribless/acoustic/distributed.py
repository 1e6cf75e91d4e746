"""Data-parallel training, in the processes that torchrun starts. Without torchrun there is one process."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from torch import distributed, nn

from cribless.environment import DEVICE, variables
from cribless.errors import InputError
from cribless.features.device import best_device


@contextmanager
def process_group() -> Iterator[None]:
    """Join torchrun's process group, if there is one. Each process takes its own GPU, or the processor."""
    if not distributed.is_torchelastic_launched():
        yield
        return
    device = best_device()
    if device.type == "mps":
        raise InputError("--gpus and --machines need CUDA, or --device cpu. Leave them out.")
    if device.type == "cuda":
        wanted, found = int(os.environ["LOCAL_WORLD_SIZE"]), torch.cuda.device_count()
        if device.index is not None or wanted > found:
            raise InputError(
                f"--gpus {wanted} needs so many GPUs, and no --device cuda:N. There are {found}."
            )
        torch.cuda.set_device(int(os.environ["LOCAL_RANK"]))
    distributed.init_process_group("nccl" if device.type == "cuda" else "gloo")
    try:
        with variables({DEVICE: device.type}):  # Even a small network then takes it.
            yield
    finally:
        distributed.destroy_process_group()


def world_size() -> int:
    """The number of processes that train together."""
    return distributed.get_world_size() if distributed.is_initialized() else 1


def is_rank_zero() -> bool:
    """Whether this is the first process, which alone writes files and logs."""
    return world_size() == 1 or distributed.get_rank() == 0


def shard(lengths: Sequence[int]) -> slice:
    """The utterances of a batch that this process takes, given each one's length in frames.

    Every process gets about as many frames. The slice may be empty.
    """
    if world_size() == 1:
        return slice(0, len(lengths))
    owners = (np.cumsum(lengths) - np.divide(lengths, 2)) * world_size() // sum(lengths)
    return slice(*np.searchsorted(owners, [distributed.get_rank(), distributed.get_rank() + 1]).tolist())


def sum_gradients(weights: Sequence[nn.Parameter]) -> None:
    """Replace each gradient by its sum over the processes. One that is missing counts as zeros."""
    if world_size() > 1:
        whole = torch.cat([(torch.zeros_like(w) if w.grad is None else w.grad).flatten() for w in weights])
        distributed.all_reduce(whole)
        for weight, part in zip(weights, whole.split([w.numel() for w in weights]), strict=True):
            weight.grad = part.view_as(weight)


def all_reduce(values: np.ndarray, device: torch.device) -> np.ndarray:
    """Sum each of `values` over the processes."""
    if world_size() == 1:
        return values
    distributed.all_reduce(totals := torch.tensor(values, dtype=torch.float64, device=device))
    return totals.cpu().numpy()


def broadcast(value: Any) -> Any:
    """Return the first process's `value` in every process."""
    held = [value]
    if world_size() > 1:
        distributed.broadcast_object_list(held)
    return held[0]
