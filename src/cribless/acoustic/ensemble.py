"""Several acoustic models that decode as one, by the mean of their scores at each frame."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from cribless.acoustic.model_folder import ENSEMBLE, MODEL_FILES
from cribless.acoustic.scorer import load_scorer
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.files import copy_file, read_json, write_json

_VERSION = 1


class Ensemble:
    """Models with the same units and tree. Unlike an average of weights, their networks may differ."""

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
        return cls([folder / name for name in read_json(folder / ENSEMBLE, _VERSION)["members"]])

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
        for file in MODEL_FILES:
            copy_file(member / file, folder / name / file)
    write_json(folder / ENSEMBLE, _VERSION, {"members": names})
