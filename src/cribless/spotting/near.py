"""Where a spelling nearly stands in a long text: edit distance with a free start and end (Sellers, 1980)."""

from collections.abc import Sequence

import numpy as np

EDIT = 4  # The cost of a unit that is missing, added or another.
MARK = 1  # Of a unit that differs only in its accents or tone marks.
INSIDE = 6  # Of starting, and of ending, within a word.
_NEVER = 1 << 12
# A cell holds its cost times this, plus the length of its match. So the minimum picks the cheapest and then
# the shortest, and the start needs no second pass.
_LENGTHS = 1 << 10
LONGEST = 500  # Units of a spelling. Its matches must be shorter than _LENGTHS.


class Text:
    """A sequence of units to search. Unit 0 is a wall, which no match crosses."""

    def __init__(self, units: np.ndarray, bases: np.ndarray, is_edge: np.ndarray) -> None:
        """`units` and their unmarked `bases` are (units,). `is_edge`, (units + 1,), is true between words."""
        self._units, self._bases = units, bases
        self._edge = np.where(is_edge, 0, INSIDE * _LENGTHS).astype(np.int32)
        self._added = (np.where(units == 0, _NEVER, EDIT) * _LENGTHS + 1).astype(np.int32)
        self._places: dict[tuple[int, int], tuple[np.ndarray, np.ndarray]] = {}
        self._runs = [self._added]  # Item n has the cost of adding the 2**n units from each place on.

    def _replaced(self, row: np.ndarray, unit: int, base: int) -> np.ndarray:
        """The cost, (units,), of each match that goes on with the text's next unit in place of `unit`."""
        if (unit, base) not in self._places:
            is_same = self._units == unit
            self._places[unit, base] = (
                np.flatnonzero(is_same),
                np.flatnonzero((self._bases == base) & ~is_same),
            )
        (same, marked), costs = self._places[unit, base], row[:-1] + self._added
        costs[same] -= EDIT * _LENGTHS
        costs[marked] -= (EDIT - MARK) * _LENGTHS
        return costs

    def _add_units(self, row: np.ndarray, most: int) -> None:
        """Let each match go on over up to `most` more units of the text, in steps of 1, 2, 4 and so on."""
        for power in range(min(most, len(row) - 1).bit_length()):
            step = 1 << power
            if power == len(self._runs):
                run = self._runs[-1]
                self._runs.append(np.minimum(run[: -step // 2] + run[step // 2 :], _NEVER * _LENGTHS))
            np.minimum(row[step:], row[:-step] + self._runs[power], out=row[step:])

    def matches(self, spelling: Sequence[tuple[int, int]], limit: int) -> np.ndarray:
        """The start, end and cost, (3, matches), of the best match to each end, if that is within `limit`.

        `spelling` has each unit with its base.
        """
        row = self._edge.copy()
        self._add_units(row, min(limit, INSIDE) // EDIT)
        for unit, base in spelling:
            replaced = self._replaced(row, unit, base)
            row += EDIT * _LENGTHS
            np.minimum(row[1:], replaced, out=row[1:])
            self._add_units(row, limit // EDIT)
        row += self._edge
        ends = np.flatnonzero(row < (limit + 1) * _LENGTHS)
        costs, lengths = np.divmod(row[ends], _LENGTHS)
        return np.stack([ends - lengths, ends, costs])
