"""Applying a stored acoustic model with NumPy alone.

Importing PyTorch takes longer than running this small network on half an hour of speech, so a decoding job on
a processor does without it. `cribless.acoustic.network` defines the network.
"""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Protocol

import numpy as np
import safetensors.numpy

from cribless.acoustic.frames import windows
from cribless.acoustic.model_folder import ENSEMBLE, MODEL, MODEL_VERSION, write_description
from cribless.errors import InputError
from cribless.features.frontend import FrontEnd
from cribless.features.store import FeatureStore
from cribless.files import atomic, read_json

BYPASS = 0.66  # The share of a layer's input that is added to its output.
_EPSILON = 1e-5  # That of PyTorch's layer norm.
_GPU_DRIVERS = ("/dev/nvidiactl", "/dev/dxg", "/dev/kfd")  # NVIDIA's, that of WSL, and AMD's.


class Scorer(Protocol):
    """What a search needs of an acoustic model of any kind."""

    @property
    def units(self) -> list[str]:
        """Its units, by label."""

    @property
    def tree(self) -> np.ndarray | None:
        """Its context tree, if it has one."""

    def outputs(self, store: FeatureStore, names: Iterable[str]) -> Iterator[np.ndarray]:
        """Pseudo-log-likelihoods, (30 ms frames, outputs), of each named utterance in turn."""


def _activate(hidden: np.ndarray) -> np.ndarray:
    """ReLU and then layer norm, in place."""
    np.maximum(hidden, 0, out=hidden)
    hidden -= hidden.mean(axis=1, keepdims=True)
    hidden /= np.sqrt(np.einsum("ij,ij->i", hidden, hidden) / hidden.shape[1] + _EPSILON)[:, None]
    return hidden


class ArrayScorer:
    """An `AcousticModel` that can only be applied, and only on a processor."""

    def __init__(self, folder: Path) -> None:
        description, path = read_json(folder / MODEL, MODEL_VERSION), folder / "network.safetensors"
        self.front_end = FrontEnd.load(folder)
        try:
            self._tensors = safetensors.numpy.load(path.read_bytes())
            self.units: list[str] = description["units"]
            self.moments, self.tree = self._tensors["moments"], self._tensors.get("tree")
            shape = self._shape = description["shape"]
            self._layers: int = shape["layers"]
            fits = self._network(np.zeros((3, shape["inputs"]), np.float32)).shape[1] == shape["outputs"]
        except (safetensors.SafetensorError, KeyError, TypeError, ValueError, FileNotFoundError):
            fits = False
        if not fits or f"layers.{self._layers}.narrow.weight" in self._tensors:
            raise InputError(f"{path} is damaged, or does not fit {MODEL}. Copy it again.")

    def save_with(self, folder: Path, units: list[str], **tables: np.ndarray | None) -> None:
        """Write a copy that has other units and tables, which are named as in `AcousticModel`."""
        tensors = {name: t.copy() for name, t in (self._tensors | tables).items() if t is not None}
        with atomic(folder / "network.safetensors") as scratch:
            scratch.write_bytes(safetensors.numpy.save(tensors))
        self.front_end.save(folder)
        write_description(folder, units, self._shape)

    def _linear(self, name: str, rows: np.ndarray) -> np.ndarray:
        product = rows @ self._tensors[f"{name}.weight"].T
        product += self._tensors.get(f"{name}.bias", 0)
        return product

    def _network(self, features: np.ndarray) -> np.ndarray:
        around = self._linear("project", features)[windows(len(features), self.front_end.frame_shift)]
        hidden = _activate(self._linear("splice", around.reshape(len(around), -1)))
        for layer in range(self._layers):
            before = np.concatenate([np.zeros_like(hidden[:1]), hidden[:-1]])
            narrow = self._linear(f"layers.{layer}.narrow", np.hstack([before, hidden]))
            after = np.concatenate([narrow[1:], np.zeros_like(narrow[:1])])
            hidden = (
                _activate(self._linear(f"layers.{layer}.widen", np.hstack([narrow, after]))) + BYPASS * hidden
            )
        return self._linear("output", hidden)

    def scores(self, features: np.ndarray) -> np.ndarray:
        """Pseudo-log-likelihoods, (30 ms frames, outputs), of normalised features, (frames, dimension)."""
        scores, tables = self._network(features), self._tensors
        if "channel" not in tables:
            return scores
        return through_channel(scores, tables["channel"], tables.get("insertions"), tables.get("deletions"))

    def outputs(self, store: FeatureStore, names: Iterable[str]) -> Iterator[np.ndarray]:
        """Pseudo-log-likelihoods, (30 ms frames, outputs), of each named utterance in turn."""
        store.check_front_end(self.front_end)
        return (self.scores(store.read(name, self.moments)) for name in names)


def may_use_gpu() -> bool:
    """False if networks are sure to run on the processor. Otherwise only PyTorch can tell."""
    if device := os.environ.get("CRIBLESS_DEVICE"):
        return device != "cpu"
    return any(Path(driver).exists() for driver in _GPU_DRIVERS)


def load_scorer(folder: Path) -> Scorer:
    """Open the acoustic model in a folder, of any kind, in the form that starts soonest."""
    if (folder / ENSEMBLE).exists():
        from cribless.acoustic.ensemble import Ensemble

        return Ensemble.load(folder)
    if (folder / MODEL).exists() and not may_use_gpu():
        return ArrayScorer(folder)
    from cribless.acoustic.gmm import load_either

    return load_either(folder)


def through_channel(
    scores: np.ndarray,
    channel: np.ndarray,
    insertions: np.ndarray | None = None,
    deletions: np.ndarray | None = None,
) -> np.ndarray:
    """Turn log scores of phones, (frames, 2 × phones), into those of letters, (frames, 2 × letters).

    p(audio | letter) = Σ p(audio | phone) P(phone | letter), where `channel` is (letters, phones). A unit has
    one column for its first frame and one for the rest, and each kind is mapped by itself. The phones that
    `insertions` lets follow a letter, such as an abjad's short vowels, count among its further frames. A
    letter with a weight in `deletions` may begin while the sound before it goes on.
    """
    best = scores.max(axis=1, keepdims=True)
    likelihoods = np.exp((scores - best).astype(np.float64)).reshape(len(scores), -1, 2)
    letters = channel @ likelihoods
    if insertions is not None:
        letters[:, :, 1] += likelihoods.sum(axis=2) @ insertions.T
    if deletions is not None:
        letters[:, :, 0] += np.outer(likelihoods[:, 1:, 1].sum(axis=1), deletions)
    return np.log(letters + 1e-30).reshape(len(scores), -1).astype(np.float32) + best
