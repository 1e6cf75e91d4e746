"""Walking through a binary lattice of Kaldi's, whose states have no fixed size."""

import numba
import numpy as np

_STATE_WORDS = 4  # Of 32 bits: two final costs, and a count of arcs in 64 bits.
_ARC_WORDS = 5  # Two labels, two costs and a target.


@numba.njit(cache=True, nogil=True)
def split_states(words: np.ndarray, states: int) -> tuple[np.ndarray, np.ndarray, int]:
    """Part the body of a VectorFst of lattice arcs, given as 32-bit words, which may go on beyond it.

    Returns its states, (states, 4), its arcs, (arcs, 5), and its length in words, or -1 if it is cut off.
    """
    heads, place, count = np.zeros((states, _STATE_WORDS), np.int32), 0, 0
    for state in range(states):
        if place + _STATE_WORDS > len(words):
            return heads, np.zeros((0, _ARC_WORDS), np.int32), -1
        heads[state] = words[place : place + _STATE_WORDS]
        place, count = place + _STATE_WORDS + _ARC_WORDS * heads[state, 2], count + heads[state, 2]
    if place > len(words):
        return heads, np.zeros((0, _ARC_WORDS), np.int32), -1
    arcs, place, count = np.empty(count * _ARC_WORDS, np.int32), 0, 0
    for state in range(states):
        size = _ARC_WORDS * heads[state, 2]
        arcs[count : count + size] = words[place + _STATE_WORDS : place + _STATE_WORDS + size]
        place, count = place + _STATE_WORDS + size, count + size
    return heads, arcs.reshape(-1, _ARC_WORDS), place
