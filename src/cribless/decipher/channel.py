"""The lexical and alignment models, whose product weighs each edit (equations 3 and 5)."""

from dataclasses import dataclass, replace

import numpy as np

from cribless.decoding.lang import BOUNDARY_LABEL

PAUSE = "sil"
PAUSE_LABEL = 1
_FLOOR = 1e-6
_MISSED, _SILENT = 0.3, 0.12
_OPEN_DELETION, _OPEN_INSERTION = 0.07, 0.04


def _allowed(shape: tuple[int, ...]) -> np.ndarray:
    """A boundary is a pause or is unheard. A pause is a boundary, or is inserted, but is never a letter."""
    allowed = np.ones(shape)
    allowed[0, 0] = 0.0
    allowed[BOUNDARY_LABEL, PAUSE_LABEL + 1 :] = 0.0
    allowed[BOUNDARY_LABEL + 1 :, PAUSE_LABEL] = 0.0
    return allowed


def _normalised(table: np.ndarray) -> np.ndarray:
    table = table * _allowed(table.shape)
    return table / table.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Channel:
    """`lexical[y, x]` is P(phone x | letter y). Row 0 is for insertions, column 0 for deletions."""

    lexical: np.ndarray
    insertion: float  # The alignment model's probability that an edit is an insertion.

    @classmethod
    def random(cls, letters: int, phones: int, random: np.random.Generator) -> "Channel":
        """A random start, for tables of so many letters and phones."""
        table = random.gamma(2.0, size=(letters, phones))
        table[:, 0] = 0.05 * table.sum(axis=1)
        table[BOUNDARY_LABEL, [0, PAUSE_LABEL]] = 1.0
        return cls(_normalised(table), 0.05)

    @classmethod
    def given(cls, heard: np.ndarray) -> "Channel":
        """Build a channel from P(no phone, or each phone | letter), (letters, 1 + phones).

        `heard` has only real letters and phones. Insertions, boundaries and pauses get even shares.
        """
        table = np.insert(
            np.vstack([np.ones((BOUNDARY_LABEL + 1, heard.shape[1])), heard]), PAUSE_LABEL, 1.0, 1
        )
        return cls(_normalised(table), 0.05)

    @classmethod
    def from_counts(cls, counts: np.ndarray) -> "Channel":
        """The M-step, from expected edits, (letters, phones). A row with no counts becomes uniform."""
        filled = np.where(counts.sum(axis=1, keepdims=True) > 1e-30, counts, 1.0)
        # Insertion and silent boundaries stay possible, so that no utterance is left without a path.
        filled[: BOUNDARY_LABEL + 1] += _FLOOR
        return cls(_normalised(filled), (counts[0].sum() + _FLOOR) / (counts.sum() + 2 * _FLOOR))

    def weights(self) -> np.ndarray:
        """The weight of each edit, (letters, phones): the lexical model times the alignment model."""
        weights = self.lexical * (1 - self.insertion)
        weights[0] = self.lexical[0] * self.insertion
        return weights

    def floored(self) -> "Channel":
        """A copy in which every allowed edit is likely enough not to underflow in single precision."""
        return Channel(
            np.maximum(self.lexical, _FLOOR * _allowed(self.lexical.shape)), max(self.insertion, _FLOOR)
        )

    def pruned(self, keep: int) -> "Channel":
        """Keep each letter's `keep` likeliest phones, and the best letter of a phone that would have none."""
        kept = np.ones(self.lexical.shape, bool)
        real = self.lexical[BOUNDARY_LABEL + 1 :, PAUSE_LABEL + 1 :]
        ranks = (-real).argsort(axis=1).argsort(axis=1)
        kept[BOUNDARY_LABEL + 1 :, PAUSE_LABEL + 1 :] = (ranks < keep) | (real == real.max(axis=0))
        return replace(self, lexical=_normalised(self.lexical * kept))

    def reopened(self) -> "Channel":
        """Give insertions and deletions back some weight.

        A weak language model trains them almost to zero, and a beam search would then never try them again.
        """
        lexical = self.lexical.copy()
        lexical[BOUNDARY_LABEL + 1 :] *= 1 - _OPEN_DELETION
        lexical[BOUNDARY_LABEL + 1 :, 0] += _OPEN_DELETION
        return Channel(lexical, self.insertion * (1 - _OPEN_INSERTION) + _OPEN_INSERTION)

    def blended(self, other: "Channel", share: float) -> "Channel":
        """Interpolate the lexical model with that of `other`, which gets the weight `share`."""
        return replace(self, lexical=(1 - share) * self.lexical + share * other.lexical)

    def overlap(self, other: "Channel") -> float:
        """The share of a letter's phones that the two channels have in common, as a mean over the letters."""
        return float(np.minimum(self.lexical, other.lexical)[BOUNDARY_LABEL + 1 :].sum(axis=1).mean())

    def sharpened(self, power: float) -> "Channel":
        """With each letter's odds of one phone against another raised to `power`. Its deletions stay.

        A channel is learned from the best phone string, so it holds the recogniser's errors. The recogniser's
        frame scores hold those too, and joining the two as they are would count them twice.
        """
        lexical = self.lexical.copy()
        heard = lexical[BOUNDARY_LABEL + 1 :, 1:]
        raised = heard**power
        heard[:] = raised * (heard.sum(axis=1) / raised.sum(axis=1).clip(1e-300))[:, None]
        return replace(self, lexical=lexical)

    def silence_weights(self) -> np.ndarray:
        """The weight with which a seed model lets each letter go unheard, (letters,) without label 0.

        The phone recogniser misses every letter now and then, so only deletions beyond that count.
        """
        weights = _SILENT * (self.lexical[1:, 0] - _MISSED).clip(0) / (1 - _MISSED)
        weights[0] = 0.0  # A word boundary can take no time anyway.
        return weights

    def smoothed(self, alpha: float) -> "Channel":
        """Mix the lexical model, at the weight `alpha`, with a uniform one (equation 5)."""
        uniform = _normalised(np.ones(self.lexical.shape))
        return replace(self, lexical=alpha * self.lexical + (1 - alpha) * uniform)
