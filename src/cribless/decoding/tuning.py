"""Tuning a search's two weights on transcribed speech, for systems that are allowed transcripts."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

from cribless.decoding.options import SearchOptions

_SCALE_STEP, _PENALTY_STEP = 1.2, 0.4  # A factor, and nats.
_REACH = 5  # The most steps from the first value of each.


def tuned_search(
    first: SearchOptions, error_at: Callable[[SearchOptions], float]
) -> tuple[SearchOptions, float]:
    """Walk a grid of acoustic scales and deletion penalties from `first`, while a neighbour errs less.

    Returns the options at which it stops, and their error.
    """

    def options_at(point: tuple[int, int]) -> SearchOptions:
        scale, penalty = first.acoustic_scale * _SCALE_STEP ** point[0], _PENALTY_STEP * point[1]
        return replace(
            first, acoustic_scale=round(scale, 3), deletion_penalty=round(first.deletion_penalty + penalty, 3)
        )

    @cache
    def error(point: tuple[int, int]) -> float:
        return error_at(options_at(point))

    here = (0, 0)
    while True:
        x, y = here
        around = (p for p in ((x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)) if max(map(abs, p)) <= _REACH)
        if (here := min([here, *around], key=error)) == (x, y):
            return options_at(here), error(here)
