"""Mean mapped confidence as a stand-in for word error (Ragni and Gales, section 3)."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from cribless.confidence.calibration import Calibration
from cribless.decoding.ctm import Token

_DRAWS = 2000
_FULL = 0.75  # A transcript is taken for whole if it has as many letters as this quantile of the systems'.
Tallies = np.ndarray  # (utterances, 3): the sum of the confidences, the words and the letters.


class Standing(NamedTuple):
    system: str
    words: int
    mean: float
    guarded: float
    behind: tuple[float, float]  # The 95% interval of the best system's lead in `guarded`.
    estimate: tuple[float, float, float]

    @property
    def is_beaten(self) -> bool:
        return self.behind[0] > 0


def tally(words: Sequence[str], confidences: np.ndarray) -> tuple[float, int, int]:
    return float(confidences.sum()), len(words), sum(map(len, words))


def guarded_mean(totals: np.ndarray, whole: np.ndarray | float) -> np.ndarray:
    """Leaving out doubtful words raises a plain mean. So the letters short of `whole` count as wrong."""
    confidence, words, letters = np.moveaxis(totals, -1, 0)
    return confidence / np.maximum(words, 1) * np.minimum(1, letters / np.maximum(whole, 1))


def _tallies(said: Iterable[Sequence[Token]]) -> Tallies:
    return np.array([tally([t.text for t in s], np.array([t.confidence for t in s], float)) for s in said])


def rank(
    systems: Mapping[str, tuple[Mapping[str, Sequence[Token]], Calibration]], in_characters: bool = False
) -> list[Standing]:
    """Best first, from each system's posteriors and its map. All share each bootstrap draw of utterances.

    The estimates are of word error, unless they are `in_characters`.
    """
    names = sorted({name for tokens, _ in systems.values() for name in tokens})
    mapped = [[by.applied(tokens.get(name, [])) for name in names] for tokens, by in systems.values()]
    tallies, random = np.array(list(map(_tallies, mapped))), np.random.default_rng(0)
    draws = [
        np.bincount(random.integers(len(names), size=len(names)), None, len(names)) for _ in range(_DRAWS)
    ]
    totals = np.stack([tallies.sum(axis=1), *(draw @ tallies for draw in draws)])
    scores = guarded_mean(totals, np.quantile(totals[..., 2], _FULL, axis=1, method="higher", keepdims=True))
    leads = np.quantile(scores[1:, [scores[0].argmax()]] - scores[1:], [0.025, 0.975], axis=0).T.tolist()
    standings = []
    for place, (system, (tokens, by)) in enumerate(systems.items()):
        sure = np.array([token.confidence for said in mapped[place] for token in said])
        mean = sure.mean() if len(sure) else 0.0
        estimate = by.estimate(chain(*tokens.values()), in_characters) or (100.0, 100.0, 100.0)
        standings.append(Standing(system, len(sure), mean, scores[0, place], tuple(leads[place]), estimate))
    return sorted(standings, key=lambda standing: -standing.guarded)
