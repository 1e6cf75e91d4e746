"""The compiled Viterbi searches of alignment. Costs are whole numbers, so that hours of them add exactly."""

from typing import NamedTuple

import numba
import numpy as np

NEVER = 1 << 50  # The cost of what cannot happen.
BARRED = 255  # In a table of costs, it stands for NEVER.
_STAY, _STEP, _JUMP, _CLOSE = 0, 1, 2, 3  # How a position was reached: the low two bits of a trace.
_GO_ON, _AFTER_UNIT, _AFTER_PAUSE, _SKIP = 0, 4, 8, 12  # How its gap was: the next two.
_OWN, _OF_GAP = 3, 12  # The masks of those bits.
_LEFT_BEHIND = NEVER + 1  # It marks the positions below the band that are already cleared.


class Chain(NamedTuple):
    """A text as a row of positions: a seam, a piece's units, a seam, and so on to a last seam.

    A unit takes at least a frame. A seam takes none, or is a pause, or is where a gap lies. A gap takes at
    least a frame, hears anything, and may move on over whole pieces. The arrays are (positions,), and the
    first three name columns of the table of costs.
    """

    after_pause: np.ndarray  # The first frame, where a pause or a gap came before.
    after_unit: np.ndarray  # The first frame, straight after a unit.
    further: np.ndarray
    is_seam: np.ndarray
    edge: np.ndarray  # The cost of opening a gap at a seam, and that of closing one.
    skip: int  # The cost of each unit that a gap passes over.
    anything: int  # The column that a gap reads.


@numba.njit(cache=True, nogil=True)
def advance(
    chain: Chain, costs: np.ndarray, band: np.ndarray, best: np.ndarray, gap: np.ndarray, trace: np.ndarray
) -> None:
    """Carry the least costs of being at each position, `best`, and in its gap, `gap`, over some frames.

    `costs` is (frames, columns). Each row of `band` has a frame's first position, which is a seam, and the
    one after its last. `trace` gets a byte for each position of each frame's band.
    """
    after_pause, after_unit, further, is_seam, edge, skip, anything = chain
    cost, used = np.empty(costs.shape[1], np.int64), 0
    for t in range(len(costs)):
        for column in range(len(cost)):
            cost[column] = NEVER if costs[t, column] == BARRED else costs[t, column]
        low, high = band[t]
        # Going down, each position still sees the costs of the frame before in those below it.
        for j in range(high - 1, low - 1, -1):
            least, how = best[j] + cost[further[j]], _STAY
            if is_seam[j]:
                said = best[j - 1] if j else NEVER
                if said + cost[after_unit[j]] < least:
                    least, how = said + cost[after_unit[j]], _STEP
                if gap[j] + edge[j] + cost[further[j]] < least:
                    least, how = gap[j] + edge[j] + cost[further[j]], _CLOSE
                if said + edge[j] < gap[j]:
                    gap[j], how = said + edge[j], how | _AFTER_UNIT
                if best[j] + edge[j] < gap[j]:
                    gap[j], how = best[j] + edge[j], how & _OWN | _AFTER_PAUSE
                gap[j] = min(gap[j] + cost[anything], NEVER)
            elif is_seam[j - 1]:
                if best[j - 1] + cost[after_pause[j]] < least:
                    least, how = best[j - 1] + cost[after_pause[j]], _STEP
                if j > 1 and best[j - 2] + cost[after_unit[j]] < least:
                    least, how = best[j - 2] + cost[after_unit[j]], _JUMP
                if gap[j - 1] + edge[j - 1] + cost[after_pause[j]] < least:
                    least, how = gap[j - 1] + edge[j - 1] + cost[after_pause[j]], _CLOSE
            elif best[j - 1] + cost[after_unit[j]] < least:
                least, how = best[j - 1] + cost[after_unit[j]], _STEP
            best[j], trace[used + j - low] = min(least, NEVER), how
        carried = NEVER
        for j in range(low, high):
            if not is_seam[j]:
                carried += skip
            elif carried < gap[j]:
                gap[j], trace[used + j - low] = carried, trace[used + j - low] & _OWN | _SKIP
            else:
                carried = gap[j]
        used += high - low
        for j in range(low - 1, -1, -1):
            if best[j] == gap[j] == _LEFT_BEHIND:
                break
            best[j] = gap[j] = _LEFT_BEHIND


@numba.njit(cache=True, nogil=True)
def trace_back(
    is_seam: np.ndarray, band: np.ndarray, trace: np.ndarray, j: int, in_gap: bool, path: np.ndarray
) -> tuple[int, bool]:
    """Follow `trace` back from position `j`, or its gap, at the last frame of `band`.

    `path`, (frames,), gets each frame's position, or -1 in a gap. Returns the state before the first frame.
    """
    used = (band[:, 1] - band[:, 0]).sum()
    for t in range(len(band) - 1, -1, -1):
        low, high = band[t]
        used -= high - low
        while in_gap and trace[used + j - low] & _OF_GAP == _SKIP:
            j -= 1
            while not is_seam[j]:
                j -= 1
        path[t], how = -1 if in_gap else j, trace[used + j - low]
        if in_gap:
            j, in_gap = j - (how & _OF_GAP == _AFTER_UNIT), how & _OF_GAP == _GO_ON
        elif how & _OWN == _CLOSE:
            j, in_gap = j - (not is_seam[j]), True
        else:
            j -= how & _OWN
    return j, in_gap


@numba.njit(cache=True, nogil=True)
def free_path(first: np.ndarray, further: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cheapest sequence of any units, given the costs of their `first` and `further` frames.

    Both are (frames, units). Returns each frame's unit, and whether it begins there.
    """
    frames, units = first.shape
    best, begun, winner = (
        np.full(units, NEVER),
        np.empty((frames, units), np.bool_),
        np.zeros(frames, np.int64),
    )
    least = 0
    for t in range(frames):
        for u in range(units):
            begun[t, u] = least + first[t, u] < best[u] + further[t, u]
            best[u] = least + first[t, u] if begun[t, u] else best[u] + further[t, u]
        winner[t] = best.argmin()
        least = best[winner[t]]
    path, begins = np.empty(frames, np.int64), np.empty(frames, np.bool_)
    for t in range(frames - 1, -1, -1):
        path[t] = winner[t] if t == frames - 1 or begins[t + 1] else path[t + 1]
        begins[t] = begun[t, path[t]]
    return path, begins
