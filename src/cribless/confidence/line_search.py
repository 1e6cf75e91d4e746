"""Maximising a function of interpolation weights (Ragni and Gales, equations 2 to 8)."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

from cribless.progress import Progress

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
    """A step is taken only if it gains, since the function need not be smooth."""
    best, progress = value(weights), Progress(_PASSES * len(weights))
    for turn in range(_PASSES * len(weights) if len(weights) > 1 else 0):
        moved = _along(value, weights, direction(len(weights), turn % len(weights)))
        if (reached := value(moved)) > best:
            best, weights = reached, moved
        progress.advance()
    return weights
