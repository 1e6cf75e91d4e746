"""Interpolation weights that maximise the mean mapped confidence (Ragni and Gales, section 4)."""

import logging
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.optimize import minimize_scalar

from cribless.confidence.calibration import Calibration
from cribless.confidence.ranking import guarded_mean, tally
from cribless.confidence.rescore import Rescorer
from cribless.confidence.word_lattice import WordLattice
from cribless.lm.arpa import NgramModel
from cribless.lm.interpolate import floored
from cribless.progress import Progress
from cribless.text.orthography import PLAIN, Orthography

log = logging.getLogger(__name__)

_BEAM = 10.0  # A little wider than the lattices' own. It leaves a quarter of the rescored arcs.
_PASSES = 2
_TOLERANCE = 0.02  # Of a step.


def direction(size: int, raised: int) -> np.ndarray:
    """Equation 3: one weight rises, and the others fall alike."""
    return np.where(np.arange(size) == raised, 1.0, -1 / (size - 1))


def step_bounds(weights: np.ndarray, way: np.ndarray) -> tuple[float, float]:
    """Equations 6 and 7: the steps that keep every weight between 0 and 1."""
    to_zero, to_one = -weights / way, (1 - weights) / way
    return float(np.minimum(to_zero, to_one).max()), float(np.maximum(to_zero, to_one).min())


def _along(value: Callable[[np.ndarray], float], weights: np.ndarray, way: np.ndarray) -> np.ndarray:
    """Equation 8, by Brent's method."""
    low, high = step_bounds(weights, way)
    if high - low < _TOLERANCE:
        return weights
    found = minimize_scalar(
        lambda step: -value(weights + step * way), bounds=(low, high), options={"xatol": _TOLERANCE}
    )
    return weights + found.x * way


def line_search(value: Callable[[np.ndarray], float], weights: np.ndarray) -> np.ndarray:
    """Weights that maximise `value` (equations 2 to 8). It need not be smooth, so a step must gain."""
    best, progress = value(weights), Progress(_PASSES * len(weights))
    for turn in range(_PASSES * len(weights) if len(weights) > 1 else 0):
        moved = _along(value, weights, direction(len(weights), turn % len(weights)))
        if (reached := value(moved)) > best:
            best, weights = reached, moved
        progress.advance()
    return weights


def confident_weights(
    lattices: Mapping[str, WordLattice],
    scale: float,
    models: Sequence[NgramModel],
    calibration: Calibration,
    start: np.ndarray,
    orthography: Orthography = PLAIN,
) -> np.ndarray:
    """Weights under which fewer letters are written than at the start gain nothing by that."""
    rescored = Rescorer(lattices, models, _BEAM, orthography)

    def totals(weights: np.ndarray) -> np.ndarray:
        found = (lattice.best_words(scale) for lattice in rescored(floored(weights)).values())
        return np.sum([tally(words, calibration(posteriors)) for words, posteriors in found], axis=0)

    def confidence(weights: np.ndarray) -> float:
        return float(guarded_mean(totals(weights), whole))

    whole = totals(start)[2]
    weights = floored(line_search(confidence, start))
    log.info("The mean confidence goes from %.4f to %.4f", confidence(start), confidence(weights))
    return weights
