"""A GMM-HMM as it is stored and applied. It has the networks' topology, and so their graphs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import safetensors.numpy

from cribless.acoustic.frames import centres, output_frames
from cribless.errors import InputError
from cribless.features.frontend import FrontEnd
from cribless.features.store import FeatureStore
from cribless.files import atomic, read_json, write_json

GMM, _TENSORS, _VERSION = "gmm.json", "gmm.safetensors", 1
SCALE = 0.3  # Of the log-likelihoods. Frames are not independent, as the model takes them to be.
_CONTEXT_SECONDS = 0.04  # On each side of a frame.
_WIDE = 100  # An encoder's features have more dimensions than this, and hold their context already.


class Mixtures(NamedTuple):
    """Diagonal Gaussians, a row each. Those of output k are `first[k]:first[k + 1]`."""

    first: np.ndarray
    weights: np.ndarray
    means: np.ndarray
    variances: np.ndarray


def spliced(features: np.ndarray, shift: float) -> np.ndarray:
    """Each output frame's features, beside their neighbours."""
    reach = round(_CONTEXT_SECONDS / shift) * (features.shape[1] <= _WIDE)
    around = centres(output_frames(len(features), shift), shift)[:, None] + np.arange(-reach, reach + 1)
    return features[around.clip(0, len(features) - 1)].reshape(len(around), -1)


@dataclass(frozen=True)
class GmmModel:
    front_end: FrontEnd
    units: list[str]
    mixtures: Mixtures
    moments: np.ndarray
    transform: np.ndarray  # From spliced features to the Gaussians' space.
    transitions: np.ndarray
    tree: np.ndarray | None = None

    def save(self, folder: Path) -> None:
        tensors = self.mixtures._asdict() | {f.name: getattr(self, f.name) for f in fields(self)[3:]}
        present = {name: np.ascontiguousarray(t) for name, t in tensors.items() if t is not None}
        with atomic(folder / _TENSORS) as scratch:
            scratch.write_bytes(safetensors.numpy.save(present))
        self.front_end.save(folder)
        write_json(folder / GMM, _VERSION, {"units": self.units})

    @classmethod
    def load(cls, folder: Path) -> "GmmModel":
        description = read_json(folder / GMM, _VERSION)
        try:
            tensors = safetensors.numpy.load((folder / _TENSORS).read_bytes())
            mixtures = Mixtures(*map(tensors.pop, Mixtures._fields))
            return cls(FrontEnd.load(folder), description["units"], mixtures, **tensors)
        except (safetensors.SafetensorError, KeyError, TypeError):
            raise InputError(f"{folder / _TENSORS} is damaged. Delete its folder, and train again.") from None

    @cached_property
    def _natural(self) -> np.ndarray:
        """Each Gaussian's weighted log-likelihood is linear in x, its square and 1."""
        _, weights, means, variances = self.mixtures
        constant = np.log(weights) - 0.5 * (np.log(2 * np.pi * variances) + means**2 / variances).sum(axis=1)
        return np.column_stack([means / variances, -0.5 / variances, constant]).astype(np.float32)

    def scores(self, frames: np.ndarray) -> np.ndarray:
        """Scaled log-likelihoods with the transitions, (frames, outputs), of frames from `frames_of`."""
        each = np.column_stack([frames, frames**2, np.ones(len(frames), np.float32)]) @ self._natural.T
        first = self.mixtures.first
        best = np.maximum.reduceat(each, first[:-1], axis=1)
        each -= best.repeat(np.diff(first), axis=1)
        sums = np.add.reduceat(np.exp(each.clip(-30.0)), first[:-1], axis=1)
        return (SCALE * (best + np.log(sums)) + self.transitions).astype(np.float32)

    def frames_of(self, store: FeatureStore, name: str) -> np.ndarray:
        store.check_front_end(self.front_end)
        return spliced(store.read(name, self.moments), self.front_end.frame_shift) @ self.transform

    def outputs(self, store: FeatureStore, names: Iterable[str]) -> Iterator[np.ndarray]:
        return (self.scores(self.frames_of(store, name)) for name in names)
