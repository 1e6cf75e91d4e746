"""Frame targets: the posterior of each output at each frame, for cross-entropy and for Gaussians."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
from scipy import sparse

from cribless.decoding.topology import graph_labels, label_outputs
from cribless.errors import InputError
from cribless.files import atomic, read_json, write_json

TARGETS, _MATRIX, _VERSION = "targets.json", "targets.npz", 1
Posteriors: TypeAlias = sparse.csr_array  # (frames, outputs). A frame with no entry is not trained on.


@dataclass
class Targets:
    units: list[str]
    tree: np.ndarray | None
    posteriors: dict[str, Posteriors]

    def save(self, folder: Path) -> None:
        names = sorted(self.posteriors)
        with atomic(folder / _MATRIX) as scratch, scratch.open("wb") as file:
            sparse.save_npz(file, sparse.vstack([self.posteriors[name] for name in names], "csr"))
        frames = {name: self.posteriors[name].shape[0] for name in names}
        tree = None if self.tree is None else self.tree.tolist()
        write_json(folder / TARGETS, _VERSION, {"units": self.units, "tree": tree, "frames": frames})

    @classmethod
    def load(cls, folder: Path) -> "Targets":
        stored = read_json(folder / TARGETS, _VERSION)
        try:
            matrix, ends = sparse.load_npz(folder / _MATRIX), np.cumsum(list(stored["frames"].values()))
        except Exception:  # A cut-off archive fails in many ways.
            raise InputError(f"{folder / _MATRIX} is missing or damaged. Align again.") from None
        posteriors = {
            name: matrix[end - frames : end]
            for (name, frames), end in zip(stored["frames"].items(), ends, strict=True)
        }
        return cls(stored["units"], None if stored["tree"] is None else np.array(stored["tree"]), posteriors)


def occupancies(posteriors: Iterable[Posteriors]) -> np.ndarray:
    """How many frames each output has."""
    return sum((matrix.sum(axis=0).astype(np.float64) for matrix in posteriors), np.zeros(1))


def transition_scores(counts: np.ndarray, num_labels: int, tree: np.ndarray | None) -> np.ndarray:
    """The HMMs' log transition probabilities by output, from `occupancies`.

    A unit is left once and has one first frame, so that frame pays for leaving, and each further one for
    staying. The graphs then need no transition weights.
    """
    labels, outputs = graph_labels(num_labels), label_outputs(num_labels, tree)[1:]
    state = np.zeros(len(counts), np.int64)
    state[outputs] = (2 * labels.unit + labels.begins)[1:]
    totals = np.bincount(state, counts, 2 * num_labels).reshape(-1, 2) + 1
    return np.log(totals / totals.sum(axis=1, keepdims=True)).ravel()[state]
