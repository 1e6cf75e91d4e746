"""The misperception G2P, rho(letters | phones), and the letter prior (Hasegawa-Johnson et al., section 4.2).

A listener writes a phone as one letter, as two, or not at all, and may add letters between phones.
"""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cribless.crowd.edit_kernel import count_edits
from cribless.crowd.networks import Network
from cribless.decoding.lang import labels_of
from cribless.errors import InputError
from cribless.files import read_json, write_json

log = logging.getLogger(__name__)

_FILE, _VERSION = "misperception.json", 1
OTHER = "<other>"  # Any letter that is too rare to have a label.
_MAX_LETTERS = 100
_ITERATIONS = 25
_SHAPES = (0.1, 0.8, 0.1)  # At first: how often a phone is no letter, one, and two.
_PRIOR_EDITS = 5.0  # A phone's row leans on those shapes and the letter prior as on so many edits.
_SHARED_PAIRS = 0.3  # The share of a phone's pairs that is spread over all pairs of their letters.
_SPARE_SLOTS = 4  # A move spans at most so many slots, and those that are most likely empty.


class Moves(NamedTuple):
    """The ways through a network, as weights by the slot at which a move starts and the slots that it spans.

    A move passes over empty slots before its letters and never after, so each path is counted once.
    """

    heard: np.ndarray  # (slots + 1, span, phones). Phone 0 is an insertion, and span 0 a deletion.
    rest: np.ndarray  # (slots + 1): that all the remaining slots are empty.


@dataclass(frozen=True)
class Misperception:
    """`table[phone, letter, next letter]` sums to 1 for each phone. Label 0 is none, as in `count_edits`."""

    phones: list[str]
    letters: list[str]
    table: np.ndarray
    insertion: float  # The probability that an edit is an insertion.
    prior: np.ndarray  # Of each letter; 1 for none.

    @cached_property
    def weights(self) -> np.ndarray:
        """The weight of each edit, over the prior of its letters."""
        odds = np.where(np.arange(len(self.phones)) == 0, self.insertion, 1 - self.insertion)
        return self.table * odds[:, None, None] / np.outer(self.prior, self.prior)

    def encode(self, letters: Sequence[str]) -> np.ndarray:
        label = labels_of(self.letters)
        return np.array([label.get(letter, label[OTHER]) for letter in letters], np.int64)

    def moves(self, network: Network) -> Moves:
        """The terms of equation 19 but for the phone model, summed over the letters of each slot."""
        slots = np.zeros((len(network), len(self.letters)))
        for row, slot in zip(slots, network, strict=True):
            np.add.at(row, self.encode(list(slot)), list(slot.values()))
        empty, sounds = slots[:, 0], slots[:, 1:]
        gaps = (len(list(run)) for is_gap, run in groupby(slots.argmax(axis=1) == 0) if is_gap)
        longest = min(len(slots), _SPARE_SLOTS + 2 * max(gaps, default=0))
        heard = np.zeros((len(slots) + 1, longest + 1, len(self.phones)))
        heard[:, 0] = self.weights[:, 0, 0]
        as_single = sounds @ self.weights[:, 1:, 0].T
        as_second = np.tensordot(sounds, self.weights[:, 1:, 1:], (1, 2))
        # By first slot: the weight of having read no letter yet, and of having read just each one.
        none, one = np.ones(len(slots)), np.zeros_like(sounds)
        for span in range(1, longest + 1):
            last, starts = slice(span - 1, None), len(slots) - span + 1
            none, one = none[:starts], one[:starts]
            pairs = np.einsum("jl,jpl->jp", one, as_second[last])
            heard[:starts, span] = none[:, None] * as_single[last] + pairs
            none, one = none * empty[last], one * empty[last, None] + none[:, None] * sounds[last]
        return Moves(heard, np.append(empty[::-1].cumprod()[::-1], 1.0))

    def save(self, folder: Path) -> None:
        tables = {"table": self.table.tolist(), "insertion": self.insertion, "prior": self.prior.tolist()}
        write_json(folder / _FILE, _VERSION, {"phones": self.phones, "letters": self.letters, **tables})

    @classmethod
    def load(cls, folder: Path) -> "Misperception":
        stored = read_json(folder / _FILE, _VERSION)
        try:
            phones, letters = stored["phones"], stored["letters"]
            table = np.reshape(stored["table"], (len(phones), len(letters), len(letters)))
            return cls(phones, letters, table, stored["insertion"], np.reshape(stored["prior"], len(letters)))
        except (KeyError, ValueError, TypeError):
            raise InputError(f"{folder / _FILE} is damaged. Delete it, and run its stage again.") from None


def _unlearned(phones: list[str], written: Sequence[Sequence[str]]) -> Misperception:
    common = Counter(letter for letters in written for letter in letters).most_common()
    counts = dict(sorted(common[:_MAX_LETTERS])) | {OTHER: sum(n for _, n in common[_MAX_LETTERS:]) + 1}
    prior = np.array(list(counts.values())) / sum(counts.values())
    table = np.zeros((len(phones), len(prior) + 1, len(prior) + 1))
    table[1:, 0, 0], table[1:, 1:, 0] = _SHAPES[0], _SHAPES[1] * prior
    table[1:, 1:, 1:], table[0, 1:, 0] = _SHAPES[2] * np.outer(prior, prior), prior
    return Misperception(phones, ["", *counts], table, 0.05, np.append(1.0, prior))


def _maximised(start: Misperception, counts: np.ndarray) -> Misperception:
    table = counts + _PRIOR_EDITS * start.table
    pairs = table[1:, 1:, 1:]
    apart = pairs.sum(2, keepdims=True) * pairs.sum(1, keepdims=True) / pairs.sum((1, 2), keepdims=True)
    pairs += _SHARED_PAIRS * (apart - pairs)
    insertion = float((counts[0].sum() + 1) / (counts.sum() + 2))
    return replace(start, table=table / table.sum(axis=(1, 2), keepdims=True), insertion=insertion)


def learn(phones: list[str], pairs: Sequence[tuple[Sequence[str], Sequence[str]]]) -> Misperception:
    """EM from a flat start, on pairs of what was said and what was written. `phones` is a unit table."""
    model = start = _unlearned(phones, [letters for _, letters in pairs])
    label = labels_of(phones)
    encoded = [(np.array([label[p] for p in said], np.int64), start.encode(text)) for said, text in pairs]
    gains, lost = [], 0
    for _ in range(_ITERATIONS):
        counts = np.zeros_like(start.table)
        scores = np.array([count_edits(said, text, model.weights, counts) for said, text in encoded])
        gains.append(scores[np.isfinite(scores)].sum() / max(1.0, counts[1:].sum()))
        model, lost = _maximised(start, counts), int(np.isinf(scores).sum())
    log.info(
        "Learned from %d pairs; %d more differ too much in length. Nats for each phone, over the letter "
        "prior: %.2f at first, then %.2f",
        *(len(pairs) - lost, lost, gains[0], gains[-1]),
    )
    return model
