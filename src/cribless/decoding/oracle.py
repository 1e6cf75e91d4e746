"""The oracle error of lattices: that of the path nearest to the reference."""

import math
from collections.abc import Sequence

import numpy as np
import pywrapfst as fst

from cribless.data.scoring import Transcripts
from cribless.decoding.arcs import build_fst
from cribless.decoding.lang import BOUNDARY_LABEL, labels_of
from cribless.decoding.supervision import Supervision
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.words import BOUNDARY


def _edits(tokens: Sequence[Sequence[int]], num_labels: int, whole_words: bool) -> fst.MutableFst:
    """An acceptor that gives each sequence of units its edit distance from the tokens."""
    rows: list[tuple[int, int, int, float, int]] = []
    states = len(tokens) + 1  # State i has passed i tokens.

    def add(source: int, label: int, cost: float, target: int) -> None:
        rows.append((source, label, label, cost, target))

    for here in range(len(tokens) + 1):
        onward = [here, here + 1] if here < len(tokens) else [here]  # An insertion, or a substitution.
        wrong, states = (states, states + 1) if whole_words else (here, states)
        for label in range(BOUNDARY_LABEL, num_labels):
            if whole_words and label != BOUNDARY_LABEL:
                add(here, label, 0, wrong)
                add(wrong, label, 0, wrong)
            else:
                for target in onward:
                    add(wrong, label, 1, target)
        if here < len(tokens):
            add(here, 0, 1, here + 1)
            path = [here, *range(states, states + len(tokens[here]) - 1), here + 1]
            states += len(path) - 2
            for source, label, target in zip(path, tokens[here], path[1:], strict=False):
                add(source, label, 0, target)
    return build_fst(0, np.array(rows), np.where(np.arange(states) == len(tokens), 0, np.inf))


def oracle_errors(
    acceptor: fst.Fst, tokens: Sequence[Sequence[int]], num_labels: int, whole_words: bool
) -> float:
    """The least edit distance of any path from the tokens' labels; infinite if there is no path."""
    paths = fst.arcmap(acceptor, map_type="rmweight")
    both = fst.compose(paths, _edits(tokens, num_labels, whole_words).arcsort("ilabel"))
    return float(fst.shortestdistance(both, reverse=True)[both.start()]) if both.num_states() else math.inf


def oracle_counts(
    references: Transcripts, lattices: Supervision, whole_words: bool, orthography: Orthography = PLAIN
) -> np.ndarray:
    """Each utterance's least errors and its length, (utterances, 2). One with no lattice is all deletions."""
    label, foreign = labels_of(lattices.units), len(lattices.units)
    counts, spell = [], orthography.spell
    for name, words in references.items():
        groups = [spell([word]) for word in words] if whole_words else [[unit] for unit in spell(list(words))]
        size = len(groups) - (groups[-1:] == [[BOUNDARY]])  # The last boundary is no space.
        distance = math.inf
        if name in lattices.acceptors:
            tokens = [[label.get(unit, foreign) for unit in group] for group in groups]
            distance = oracle_errors(lattices.acceptors[name], tokens, foreign, whole_words)
        counts.append((size if distance == math.inf else round(distance), size))
    return np.array(counts)
