"""Adding one transcript to an alignment of several."""

import numba
import numpy as np


@numba.njit(cache=True, nogil=True)
def best_alignment(pairing: np.ndarray, skipping: np.ndarray, adding: float) -> np.ndarray:
    """The cheapest rows of (slot, token), with -1 where either has no partner.

    `pairing[slot, token]` is the cost of putting the two together, `skipping[slot]` that of leaving a slot
    without a token, and `adding` that of giving a token a new slot.
    """
    slots, tokens = pairing.shape
    cost, move = np.zeros((slots + 1, tokens + 1)), np.zeros((slots + 1, tokens + 1), np.int8)
    for slot in range(slots + 1):
        for token in range(slot == 0, tokens + 1):
            best, way = np.inf, 0
            if slot and token:
                best = cost[slot - 1, token - 1] + pairing[slot - 1, token - 1]
            if slot and cost[slot - 1, token] + skipping[slot - 1] < best:
                best, way = cost[slot - 1, token] + skipping[slot - 1], 1
            if token and cost[slot, token - 1] + adding < best:
                best, way = cost[slot, token - 1] + adding, 2
            cost[slot, token], move[slot, token] = best, way
    rows, size = np.empty((slots + tokens, 2), np.int64), 0
    while slots or tokens:
        way = int(move[slots, tokens])
        slots, tokens = slots - (way != 2), tokens - (way != 1)
        rows[size, 0], rows[size, 1] = -1 if way == 2 else slots, -1 if way == 1 else tokens
        size += 1
    return rows[:size][::-1]
