"""The compiled forward-backward pass of LF-MMI."""

import numba
import numpy as np

from cribless.decoding.arcs import Arcs

TINY = 1e-280  # A state less likely than this, against its frame's total, is dropped.


@numba.njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def forward_backward(graph: Arcs, likelihoods: np.ndarray, occupancy: np.ndarray) -> float:
    """The log of the total weight of all paths, or -inf if there is none.

    Every arc takes one frame, and label k reads column k - 1 of `likelihoods`. The posterior of each column
    at each frame is added to `occupancy`. The backward pass carries posteriors, which cannot overflow.
    """
    frames, states = len(likelihoods), len(graph.final)
    if not states:
        return -np.inf
    first, label, target, weight = graph.first, graph.label, graph.target, graph.weight
    alpha, scale = np.zeros((frames + 1, states)), np.empty(frames)
    alpha[0, graph.start] = 1.0
    for t in range(frames):
        after, heard = alpha[t + 1], likelihoods[t]
        for state in range(states):
            mass = alpha[t, state]
            if mass > TINY:
                for arc in range(np.uint64(first[state]), np.uint64(first[state + 1])):
                    after[np.uint32(target[arc])] += mass * weight[arc] * heard[np.uint32(label[arc] - 1)]
        scale[t] = after.sum()
        if not scale[t] > 0.0:
            return -np.inf
        after /= scale[t]
    ending = alpha[frames] * graph.final
    if not ending.sum() > TINY:
        return -np.inf
    posterior, ratio = ending / ending.sum(), np.empty(states)
    for t in range(frames - 1, -1, -1):
        heard, occupied = likelihoods[t], occupancy[t]
        for state in range(states):
            ratio[state] = posterior[state] / max(alpha[t + 1, state], TINY) / scale[t]
        for state in range(states):
            through = 0.0
            mass = alpha[t, state]
            if mass > TINY:
                for arc in range(np.uint64(first[state]), np.uint64(first[state + 1])):
                    column = np.uint32(label[arc] - 1)
                    share = mass * weight[arc] * heard[column] * ratio[np.uint32(target[arc])]
                    occupied[column] += share
                    through += share
            posterior[state] = through
    return np.log(scale).sum() + np.log(ending.sum())
