"""CTC's probability of a prefix (Graves, 2008), as the chance of each letter given those before it."""

from dataclasses import dataclass

import numpy as np

from cribless.seq2seq import ctc_kernel
from cribless.seq2seq.attention import END


@dataclass(frozen=True)
class Prefixes:
    """The `weights` are `ctc_kernel.extend`'s, over each prefix's probability, lest they underflow."""

    chances: np.ndarray  # (frames, labels)
    weights: np.ndarray
    last: np.ndarray

    @classmethod
    def empty(cls, scores: np.ndarray) -> "Prefixes":
        """From CTC's log probabilities."""
        chances = np.exp(scores.astype(np.float64))
        weights = np.zeros((1, 2, len(chances) + 1))
        weights[0, 0] = np.append(1.0, chances[:, END].cumprod())
        return cls(chances, weights, np.array([END]))

    def next_chances(self) -> np.ndarray:
        """(prefixes, labels). That of END is the chance that nothing follows."""
        either = self.weights.sum(axis=1)
        following = either[:, :-1] @ self.chances
        again = (self.weights[:, 0, :-1] * self.chances[:, self.last].T).sum(axis=1)
        following[np.arange(len(self.last)), self.last] = again
        following[:, END] = either[:, -1]
        return following

    def extended(self, parents: np.ndarray, labels: np.ndarray, chances: np.ndarray) -> "Prefixes":
        """`chances` are those labels', from `next_chances`."""
        blank, own = self.weights[parents].transpose(1, 0, 2)
        entering = blank + own * (labels != self.last[parents])[:, None]
        weights = ctc_kernel.extend(entering, self.chances, labels) / chances[:, None, None]
        return Prefixes(self.chances, weights, labels)
