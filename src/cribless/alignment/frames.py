"""A recording as the aligner hears it: what each of the network's outputs costs in each frame."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cribless.alignment.kernel import BARRED, free_path
from cribless.data.datadir import Utterance
from cribless.decoding.lang import BOUNDARY_LABEL

PER_NAT = 10  # Costs are in tenths of a nat, so that one fits in a byte.
ANYTHING, ANY_LETTER = -2, -1  # The table's last columns: for a gap, and for a sign whose sound is unknown.
_WORST = 12.0  # Nats. No frame counts more against a letter, since the network may be sure and wrong.
_LETTER = 2.0  # Nats for each letter of speech that has no text, as a language model would charge.
_FRAME = 0.6  # And for each of its frames.
_ANY_FRAME = 0.3  # Further, lest a number take in the speech around it.
_TOUCHING = 0.002  # Seconds between utterances that have no pause between.


@dataclass(frozen=True)
class Frames:
    """`costs` is (frames, outputs + 2), and `times` (frames, 2): the starts and ends in seconds.

    `heard`, (frames,), is what the model hears with no text: the label of a letter that begins, or else 0.
    `is_speech` is whether it hears a letter, begun there or not.
    """

    costs: np.ndarray
    times: np.ndarray
    heard: np.ndarray
    is_speech: np.ndarray

    @cached_property
    def middles(self) -> np.ndarray:
        """The time of each frame's middle, (frames,)."""
        return self.times.mean(axis=1)

    def within(self, start: float, end: float) -> slice:
        """The frames whose middles lie from `start` to `end`."""
        first, last = np.searchsorted(self.middles, [start, end])
        return slice(first, last)


def first_outputs(num_labels: int, tree: np.ndarray | None) -> np.ndarray:
    """The output of a unit's first frame, by the unit before and the unit: (labels, labels)."""
    return np.tile(2 * np.arange(num_labels) - 2, (num_labels, 1)) if tree is None else tree


def _scored(outputs: np.ndarray, firsts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """An utterance's costs, the letters that begin in its frames, and which frames have speech."""
    costs = (
        (np.minimum(outputs.max(axis=1, keepdims=True) - outputs, _WORST) * PER_NAT).round().astype(np.int32)
    )
    first = np.stack([costs[:, np.unique(contexts)].min(axis=1) for contexts in firsts[1:, 1:].T], axis=1)
    further = np.ascontiguousarray(costs[:, 1 : 2 * first.shape[1] : 2])
    first[:, 1:] += round(_LETTER * PER_NAT)
    units, begins = free_path(first, further)
    frames, is_speech = np.arange(len(costs)), units + 1 != BOUNDARY_LABEL
    anything = np.where(begins, first[frames, units], further[frames, units]) + _FRAME * PER_NAT * is_speech
    any_letter = np.where(is_speech, anything, anything + _LETTER * PER_NAT) + _ANY_FRAME * PER_NAT
    table = np.column_stack([costs, anything, any_letter]).clip(max=BARRED - 1).astype(np.uint8)
    return table, (units + 1) * (begins & is_speech), is_speech


def frames_of(
    utterances: Sequence[Utterance], outputs: Iterable[np.ndarray], firsts: np.ndarray, shift: float
) -> Frames:
    """Join a recording's utterances, at least one and in order of time, given the network's outputs for each.

    `firsts` is from `first_outputs`, and `shift` the seconds between frames. What lies between two utterances
    becomes one frame, in which no letter can be. Where two overlap, the frames of the earlier are kept.
    """
    parts, reached = [], 0.0
    for u, scores in zip(utterances, outputs, strict=True):
        costs, heard, is_speech = _scored(scores, firsts)
        edges = np.append(u.start + shift * np.arange(len(costs)), u.end)
        times = np.column_stack([edges[:-1], edges[1:]])
        if u.start > reached + _TOUCHING:
            pause = np.full((1, costs.shape[1]), BARRED, np.uint8)
            pause[0, [*firsts[1:, BOUNDARY_LABEL], 2 * BOUNDARY_LABEL - 1, ANYTHING]] = 0
            parts.append((pause, np.array([[reached, u.start]]), np.zeros(1, int), np.zeros(1, bool)))
        new = (times[:, 0] >= reached - _TOUCHING) & (times[:, 1] > times[:, 0] + 2 * _TOUCHING)
        parts.append((costs[new], times[new].clip(min=reached), heard[new], is_speech[new]))
        reached = max(reached, u.end)
    return Frames(*map(np.concatenate, zip(*parts, strict=True)))
