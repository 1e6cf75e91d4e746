"""Opening an acoustic model of any kind for a search: a network, a GMM-HMM or an ensemble."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Protocol

import numpy as np

from cribless.acoustic.gmm import GMM, GmmModel
from cribless.acoustic.model import AcousticModel
from cribless.acoustic.model_folder import ENSEMBLE, files_of
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.files import copy_file, read_json, write_json

_ENSEMBLE_VERSION = 1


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


def load_scorer(folder: Path) -> Scorer:
    """Open the acoustic model in a folder, of any kind."""
    return Ensemble.load(folder) if (folder / ENSEMBLE).exists() else load_either(folder)


def load_either(folder: Path) -> AcousticModel | GmmModel:
    """Open a single model, which unlike an ensemble has one front end."""
    return GmmModel.load(folder) if (folder / GMM).exists() else AcousticModel.load(folder)


class Ensemble:
    """Models with the same units and tree, whose scores are averaged. Their networks may differ."""

    def __init__(self, members: Sequence[Path]) -> None:
        self._members = list(map(load_scorer, members))
        self.units, self.tree = self._members[0].units, self._members[0].tree
        for folder, member in zip(members, self._members, strict=True):
            if member.units != self.units or np.any(member.tree != self.tree):
                raise InputError(
                    f"{folder} has other units or contexts than {members[0]}. Train both on the same labels, "
                    "with one tree."
                )

    @classmethod
    def load(cls, folder: Path) -> "Ensemble":
        """Read what `write_ensemble` wrote."""
        return cls([folder / name for name in read_json(folder / ENSEMBLE, _ENSEMBLE_VERSION)["members"]])

    def outputs(self, store: FeatureStore, names: Iterable[str]) -> Iterator[np.ndarray]:
        """Pseudo-log-likelihoods, (30 ms frames, outputs), of each named utterance in turn."""
        listed = list(names)
        each = [member.outputs(store, listed) for member in self._members]
        return (np.mean(scores, axis=0) for scores in zip(*each, strict=True))


def write_ensemble(members: Sequence[Path], folder: Path) -> None:
    """Check that the models fit together, and copy them into numbered folders below `folder`."""
    Ensemble(members)
    names = [str(number) for number in range(1, len(members) + 1)]
    for name, member in zip(names, members, strict=True):
        for file in files_of(member):
            copy_file(member / file, folder / name / file)
    write_json(folder / ENSEMBLE, _ENSEMBLE_VERSION, {"members": names})
