"""Aligning the transcripts of one clip with each other."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from cribless.crowd.align_kernel import best_alignment
from cribless.decoding.lang import labels_of

_GAP = 0.75  # A substitution costs from 0 to 1, by how unlike the tokens are spelt.
_UNLIKE = 0.4  # The least that one costs.


@dataclass(frozen=True)
class Alignment:
    """`grid[transcript, slot]` is an index of `tokens`. Token 0, the empty string, is a gap."""

    tokens: list[str]
    grid: np.ndarray
    likeness: np.ndarray  # Between tokens' spellings, from 0 to 1.


def _add(grid: np.ndarray, weights: np.ndarray, labels: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """The grid with a last row for `labels`."""
    against = np.einsum("t,tsk->sk", weights / weights.sum(), costs[:, np.append(0, labels)][grid])
    slot, token = best_alignment(np.ascontiguousarray(against[:, 1:]), against[:, 0].copy(), _GAP).T
    return np.vstack([np.pad(grid, ((0, 0), (0, 1)))[:, slot], np.append(labels, 0)[token]])


def align(transcripts: Sequence[Sequence[str]], weights: np.ndarray) -> Alignment:
    """Add the transcripts from the weightiest down; then take each out, and align it with all the others."""
    tokens = sorted({"", *(token for transcript in transcripts for token in transcript)})
    index = labels_of(tokens)
    labels = [np.array([index[token] for token in transcript], np.int64) for transcript in transcripts]
    likeness = cdist(tokens, tokens, scorer=Levenshtein.normalized_similarity, dtype=np.float64)
    costs = np.where(likeness == 1, 0.0, 1 - (1 - _UNLIKE) * likeness)
    costs[0, 1:] = costs[1:, 0] = _GAP
    order = np.argsort(-weights, kind="stable")
    grid = labels[order[0]][None]
    for size, number in enumerate(order[1:], 1):
        grid = _add(grid, weights[order[:size]], labels[number], costs)
    for number in (
        order if len(order) > 2 else ()
    ):  # The first row becomes the last, so the order comes round.
        order = np.roll(order, -1)
        grid = _add(grid[1:, grid[1:].any(axis=0)], weights[order[:-1]], labels[number], costs)
    return Alignment(tokens, grid[np.argsort(order)], likeness)
