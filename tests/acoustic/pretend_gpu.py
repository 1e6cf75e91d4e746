"""Trains and tunes a model on a device that is not the processor, or on the processor, and saves its scores.

The device computes on the processor all the same. But like a GPU it refuses to mix its tensors with the
processor's, and like Apple's it has no double precision.
"""

import sys
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import torch
from torch.utils import backend_registration
from torch.utils._python_dispatch import TorchDispatchMode, return_and_correct_aliasing
from torch.utils._pytree import tree_leaves, tree_map

from cribless.acoustic import train
from cribless.acoustic.model import AcousticModel
from cribless.acoustic.options import TrainOptions
from cribless.features import device
from cribless.features.store import FeatureStore
from cribless.jobs.launch import Jobs
from cribless.steps.features import make_features
from cribless.training.job import train_model
from cribless.training.options import JobOptions

NAME, aten = "pretend", torch.ops.aten
MAY_MIX = {aten.copy_.default, aten._has_compatible_shallow_copy_type.default}


class Elsewhere(torch.Tensor):
    operations = 0
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, values):
        if values.dtype == torch.float64:
            raise TypeError("This device has no double precision.")
        layout = values.shape, values.stride(), values.storage_offset()
        made = torch.Tensor._make_wrapper_subclass(cls, *layout, dtype=values.dtype, device=f"{NAME}:0")
        made.values_here = values
        return made

    @classmethod
    def __torch_dispatch__(cls, function, _, args=(), kwargs=None):
        return computed(function, args, kwargs or {})

    def tolist(self):
        return self.values_here.tolist()


def computed(function, args, kwargs):
    if function.overloadpacket is aten.to:  # In inference it comes whole, with its device anywhere.
        with Pretending():
            return function.decompose(*args, **kwargs)
    tensors = [leaf for leaf in tree_leaves((args, kwargs)) if isinstance(leaf, torch.Tensor)]
    is_there, place = any(isinstance(t, Elsewhere) for t in tensors), kwargs.get("device")
    if not is_there and (place is None or place.type != NAME):
        return function(*args, **kwargs)
    if is_there and function not in MAY_MIX and any(t.is_cpu and t.ndim for t in tensors):
        raise RuntimeError(f"{function} has tensors on two devices.")
    Elsewhere.operations += 1
    plain = tree_map(lambda leaf: leaf.values_here if isinstance(leaf, Elsewhere) else leaf, (args, kwargs))
    result = function(*plain[0], **plain[1] | ({"device": torch.device("cpu")} if place else {}))
    if function._schema.is_mutable:
        return None if result is None else args[0]
    if place and place.type == "cpu":
        return result
    result = tree_map(lambda leaf: Elsewhere(leaf) if isinstance(leaf, torch.Tensor) else leaf, result)
    return return_and_correct_aliasing(function, args, kwargs, result)


class Pretending(TorchDispatchMode):
    def __torch_dispatch__(self, function, _, args=(), kwargs=None):
        return computed(function, args, kwargs or {})


def pretend():
    module = backend_registration._DummyBackendModule()
    module.get_amp_supported_dtype = lambda: [torch.bfloat16]
    module.get_rng_state, module.set_rng_state = lambda _: torch.zeros(1), lambda *_: None
    backend_registration._setup_privateuseone_for_python_backend(NAME, module)
    seeded = train.seeded  # The device has no generator of its own.
    train.seeded = lambda seed, _=None: seeded(seed)
    device.DEVICE_NAME, device.os.environ[device.DEVICE] = NAME, NAME
    torch.autograd.set_multithreading_enabled(False)
    return Pretending()


def scores(home, folder):
    trainer = TrainOptions(1, batch_seconds=30, min_steps=0)
    options = JobOptions(layers=1, width=32, bottleneck=8, trainer=trainer, share_marks=True)
    train_model(home / "top", home / "labels", folder / "frozen", options)
    options = JobOptions(init=folder / "frozen", keep_output=True, below=home / "below3", trainer=trainer)
    train_model(home / "top", home / "labels", folder / "tuned", options)
    make_features(home / "data", folder / "feats", like=folder / "tuned", jobs=Jobs(nj=1))
    store = FeatureStore(folder / "feats")
    names = [utterance.name for utterance in store.data.utterances]
    return np.concatenate(list(AcousticModel.load(folder / "tuned").outputs(store, names)))


if __name__ == "__main__":
    kind, home, folder = sys.argv[1], *map(Path, sys.argv[2:])
    torch.cpu._is_avx512_bf16_supported = lambda: False  # Half precision would hide a small error.
    with pretend() if kind == NAME else nullcontext():
        np.savez(folder / "scores", scores=scores(home, folder), operations=Elsewhere.operations)
