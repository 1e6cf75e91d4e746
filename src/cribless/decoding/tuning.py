"""Tuning a search's weights on transcribed speech, for systems that are allowed transcripts."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple, TypeVar

_REACH = 5  # The most steps from the first value of each weight.
T = TypeVar("T", bound=Any)


class Axis(NamedTuple):
    """A weight to tune: its field in the options, the step between its values, and their limits."""

    name: str
    step: float
    is_factor: bool = False
    least: float = -math.inf
    most: float = math.inf

    def value(self, first: float, steps: int) -> float:
        """The value that lies so many steps from `first`."""
        return round(first * self.step**steps if self.is_factor else first + self.step * steps, 3)


HYBRID_AXES = Axis("acoustic_scale", 1.2, is_factor=True), Axis("deletion_penalty", 0.4)


def tuned(first: T, axes: Sequence[Axis], error_at: Callable[[T], float]) -> tuple[T, float]:
    """Walk the grid of `axes` from the options `first`, a dataclass, while a neighbour errs less.

    Returns the options at which it stops, and their error.
    """

    def options_at(point: tuple[int, ...]) -> T:
        moved = zip(axes, point, strict=True)
        return replace(first, **{a.name: a.value(getattr(first, a.name), steps) for a, steps in moved})

    def neighbours(point: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
        for place, axis in enumerate(axes):
            for steps in (point[place] - 1, point[place] + 1):
                value = axis.value(getattr(first, axis.name), steps)
                if abs(steps) <= _REACH and axis.least <= value <= axis.most:
                    yield *point[:place], steps, *point[place + 1 :]

    @cache
    def error(point: tuple[int, ...]) -> float:
        return error_at(options_at(point))

    here = (0,) * len(axes)
    while (best := min([here, *neighbours(here)], key=error)) != here:
        here = best
    return options_at(here), error(here)
