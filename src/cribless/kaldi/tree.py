"""Growing the tree of bi-graphemes with Kaldi's own programs."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from cribless.decoding.lang import BOUNDARY_LABEL
from cribless.decoding.topology import graph_labels
from cribless.files import write_lines
from cribless.kaldi import programs
from cribless.kaldi.hmm import Hmm, phone_sets
from cribless.kaldi.nnet import matrix_entry

_CONTEXT = ("--context-width=2", "--central-position=1")
# Features have unit variance. Kaldi sets no least count, so under a low floor single frames become leaves.
_VARIANCE_FLOOR = 0.3


def _first_frames(labels: np.ndarray, features: np.ndarray, num_labels: int) -> tuple[np.ndarray, np.ndarray]:
    """A path's units, with a boundary before each word, and the features of each one's first frame."""
    unit, before, _ = (table[labels] for table in graph_labels(num_labels))
    frames = np.flatnonzero(before)
    words = np.flatnonzero(before[frames] == BOUNDARY_LABEL)
    return np.insert(unit[frames], words, BOUNDARY_LABEL), np.insert(features[frames], words, 0, axis=0)


def grow_tree(
    aligned: Iterable[tuple[np.ndarray, np.ndarray]], num_labels: int, leaves: int, folder: Path
) -> None:
    """Replace the `tree` and `0.trans_mdl` of `make_mono_graphemes` in `folder` by those of bi-graphemes.

    `aligned` has each utterance's path as graph labels, (frames,), and its features, (frames, dimension).
    Only first frames are counted, so only their pdfs are split, into `leaves` at most.
    """
    transition_ids = Hmm.read(folder / "tree", folder / "0.trans_mdl").tables.first[BOUNDARY_LABEL]

    def alignments() -> Iterator[str]:
        with (folder / "tree_feats.ark").open("wb") as archive:
            for number, (labels, features) in enumerate(aligned):
                units, rows = _first_frames(labels, features, num_labels)
                if len(units):
                    archive.write(matrix_entry(f"{number:09}", rows))
                    yield " ".join([f"{number:09}", *map(str, transition_ids[units])])

    def run(command: programs.Command) -> None:
        programs.run(command, cwd=folder)

    write_lines(folder / "tree_ali.ark", alignments())
    silence, *sounds = phone_sets(num_labels)
    roots = [f"not-shared not-split {silence}", *(f"not-shared split {phones}" for phones in sounds)]
    write_lines(folder / "roots.int", roots)
    counting = [*_CONTEXT, f"--ci-phones={silence}", f"--var-floor={_VARIANCE_FLOOR}"]
    run(["acc-tree-stats", *counting, "0.trans_mdl", "ark:tree_feats.ark", "ark,s,cs:tree_ali.ark", "stats"])
    run(["cluster-phones", *_CONTEXT, "--pdf-class-list=0", "stats", "sets.int", "questions.int"])
    run(["compile-questions", *_CONTEXT, "topo", "questions.int", "questions"])
    most = max(leaves, len(sounds)) + len(sounds) + 2  # Kaldi counts the self-loops' and silence's too.
    limits = [f"--max-leaves={most}", "--thresh=0", "--cluster-thresh=0", "--round-num-leaves=false"]
    run(["build-tree", *_CONTEXT, *limits, "stats", "roots.int", "questions", "topo", "tree"])
    run(["gmm-init-model-flat", "tree", "topo", "gmm.mdl"])
    run(["copy-transition-model", "gmm.mdl", "0.trans_mdl"])
