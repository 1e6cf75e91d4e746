"""The phones, tree and transition model of a model that Kaldi trains.

Each unit is two of Kaldi's phones, which share their pdfs: one begins a word, and the other does not. A
lattice's transition-ids then show where the words begin, those that are spelt letter by letter too.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cribless.decoding.lang import BOUNDARY_LABEL
from cribless.decoding.topology import graph_labels, label_outputs, num_outputs, pair_label
from cribless.files import write_lines
from cribless.kaldi import programs
from cribless.kaldi.transitions import Tables, write_topology

_FIRST_SOUND = BOUNDARY_LABEL + 1


def phone_names(units: Sequence[str]) -> list[str]:
    """Kaldi's phones by number: the units under their own labels, and then those that begin a word."""
    sounds = units[_FIRST_SOUND:]
    return [*units[:_FIRST_SOUND], *(f"{u}_I" for u in sounds), *(f"{u}_B" for u in sounds)]


def phone_sets(num_labels: int) -> list[str]:
    """For each unit, the numbers of its phones, as a line of Kaldi's `sets.int`."""
    sounds = range(_FIRST_SOUND, num_labels)
    return [str(BOUNDARY_LABEL), *(f"{unit} {unit + len(sounds)}" for unit in sounds)]


def make_mono_graphemes(num_labels: int, folder: Path) -> None:
    """Write `topo`, `sets.int`, a `tree` without context, and its transition model `0.trans_mdl`."""
    write_topology(folder / "topo", 2 * num_labels - _FIRST_SOUND)
    write_lines(folder / "sets.int", phone_sets(num_labels))
    # Kaldi makes a transition model only with Gaussians after it, which are then left out.
    programs.run(["gmm-init-mono", "--shared-phones=sets.int", "topo", 1, "gmm.mdl", "tree"], cwd=folder)
    programs.run(["copy-transition-model", "gmm.mdl", "0.trans_mdl"], cwd=folder)


@dataclass(frozen=True)
class Hmm:
    """How a tree's transition-ids and pdfs answer to our graph labels and to our network's outputs."""

    tables: Tables

    @classmethod
    def read(cls, tree: Path, model: Path) -> "Hmm":
        """Read a tree over the `phone_names`, and any model that begins with its transition model."""
        return cls(Tables.read(tree, model))

    @property
    def num_labels(self) -> int:
        """The length of the unit table."""
        return (len(self.tables.first) + _FIRST_SOUND) // 2

    def transition_ids(self) -> tuple[np.ndarray, np.ndarray]:
        """By graph label: its own transition-id, and the self-loop's that goes with it. Epsilon has 0."""
        unit, before, begins = graph_labels(self.num_labels)
        opens_word = (before == BOUNDARY_LABEL) & (unit > BOUNDARY_LABEL)
        phone = unit + opens_word * (self.num_labels - _FIRST_SOUND)
        loops = self.tables.further[before, phone]
        return np.where(begins, self.tables.first[before, phone], loops), loops

    def labels(self) -> np.ndarray:
        """A graph label for each transition-id.

        It has the right unit, and says rightly whether the unit and a word begin. Inside a word, the unit
        before is not recovered.
        """
        size, phone = self.num_labels, self.tables.transitions.phone
        opens_word = phone >= size
        unit = phone - opens_word * (size - _FIRST_SOUND)
        later = [pair_label(u, u, size) if u > BOUNDARY_LABEL else u for u in range(size)]
        first = np.where(opens_word, pair_label(BOUNDARY_LABEL, 0, size) + unit, np.array(later)[unit])
        return (np.where(self.tables.transitions.is_loop, 2 * unit, first) * (phone > 0)).astype(np.int32)

    def pdfs(self) -> np.ndarray:
        """The pdf of each of our network's outputs, (outputs,). Ours begin with two for each unit."""
        pdf, units = self.tables.transitions.pdf, slice(BOUNDARY_LABEL, self.num_labels)
        first, further = (ids[BOUNDARY_LABEL, units] for ids in (self.tables.first, self.tables.further))
        plain = pdf[np.column_stack([first, further])].ravel()
        return np.append(plain, np.setdiff1d(pdf[1:], plain))

    def context_tree(self) -> np.ndarray | None:
        """The tree as `AcousticModel` holds it, (units, units), or None if no pdf depends on a context."""
        pdfs, size = self.pdfs(), self.num_labels
        if len(pdfs) == num_outputs(size):
            return None
        tree = np.argsort(pdfs)[self.tables.transitions.pdf[self.tables.first[:size, :size]]]
        tree[:, 0] = 0
        return tree

    def entering_pdfs(self) -> np.ndarray:
        """The pdfs of the units' first frames, but for silence's."""
        unit, _, begins = graph_labels(self.num_labels)
        outputs = label_outputs(self.num_labels, self.context_tree())
        return np.unique(self.pdfs()[outputs[begins & (unit > BOUNDARY_LABEL)]])
