"""The compiled recursions over CTC's frames. Label 0 is the blank."""

import numba
import numpy as np


@numba.njit(cache=True, nogil=True)
def extend(entering: np.ndarray, chances: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The weight of each longer prefix after 0, 1, 2... frames: (prefixes, 2, frames + 1).

    Row 0 is of the paths that end in a blank, and row 1 of those that end in the new label. `entering[n, t]`
    is the weight of the paths that may go on to `labels[n]` at frame t, and `chances` is (frames, labels).
    """
    weights = np.zeros((len(labels), 2, len(chances) + 1))
    for n, label in enumerate(labels):
        blank, own = weights[n, 0], weights[n, 1]
        for t in range(len(chances)):
            own[t + 1] = (own[t] + entering[n, t]) * chances[t, label]
            blank[t + 1] = (blank[t] + own[t]) * chances[t, 0]
    return weights


@numba.njit(cache=True, nogil=True)
def align(scores: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Viterbi's state at each frame: 2n + 1 in label n, and 2n in the blank before. The labels must fit."""
    frames, states = len(scores), 2 * len(labels) + 1
    best, moved = np.full(states, -np.inf), np.zeros((frames, states), np.int8)
    best[0] = 0.0
    for t in range(frames):
        for state in range(states - 1, -1, -1):
            label, top = labels[state // 2] if state % 2 else 0, best[state]
            may_skip = state % 2 and state > 1 and label != labels[state // 2 - 1]
            for move in range(1, min(state, 2 if may_skip else 1) + 1):
                if best[state - move] > top:
                    top, moved[t, state] = best[state - move], move
            best[state] = top + scores[t, label]
    path = np.empty(frames, np.int64)
    state = states - 2 if states > 1 and best[-2] > best[-1] else states - 1
    for t in range(frames - 1, -1, -1):
        path[t] = state
        state -= moved[t, state]
    return path
