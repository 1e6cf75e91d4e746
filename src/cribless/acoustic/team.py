"""The processes that train one network together, when torchrun has started them."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from torch import distributed, nn

from cribless.errors import InputError
from cribless.features.device import best_device


@contextmanager
def joined() -> Iterator[None]:
    """Each process takes a GPU of its own, or else the processor."""
    if not distributed.is_torchelastic_launched():
        yield
        return
    device = best_device()
    if device.type == "cuda":
        wanted, found = int(os.environ["LOCAL_WORLD_SIZE"]), torch.cuda.device_count()
        if device.index is not None or wanted > found:
            raise InputError(
                f"--gpus {wanted} needs so many GPUs, and no --device cuda:N. There are {found}."
            )
        torch.cuda.set_device(int(os.environ["LOCAL_RANK"]))
    distributed.init_process_group("nccl" if device.type == "cuda" else "gloo")
    try:
        yield
    finally:
        distributed.destroy_process_group()


def size() -> int:
    return distributed.get_world_size() if distributed.is_initialized() else 1


def is_leader() -> bool:
    """Only the leader writes."""
    return size() == 1 or distributed.get_rank() == 0


def share(lengths: Sequence[int]) -> slice:
    """This process's run of a batch's utterances, about as long as the others'. It may be empty."""
    if size() == 1:
        return slice(0, len(lengths))
    owners = (np.cumsum(lengths) - np.divide(lengths, 2)) * size() // sum(lengths)
    return slice(*np.searchsorted(owners, [distributed.get_rank(), distributed.get_rank() + 1]).tolist())


def synchronised(network: nn.Module) -> nn.Module:
    """The network, with its gradients averaged over the processes."""
    return network if size() == 1 else nn.parallel.DistributedDataParallel(network)


def summed(values: Sequence[float], device: torch.device) -> np.ndarray:
    totals = torch.tensor(values, dtype=torch.float64, device=device)
    if size() > 1:
        distributed.all_reduce(totals)
    return totals.cpu().numpy()


def leaders(value: Any) -> Any:
    """The leader's `value`, in every process."""
    held = [value]
    if size() > 1:
        distributed.broadcast_object_list(held)
    return held[0]
