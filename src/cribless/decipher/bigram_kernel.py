"""The exact E-step for a character bigram, as dense matrix products. Random restarts spend their time here.

The four phases are those of `search_kernel`. The language model's state is the last letter.
"""

import numba
import numpy as np

_compiled = numba.njit(
    cache=True, nogil=True, fastmath={"reassoc", "contract", "arcp", "nsz"}, error_model="numpy"
)
_BOUNDARY = 1


@_compiled
def _dot(left: np.ndarray, right: np.ndarray) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@_compiled
def _multiply(matrix: np.ndarray, vector: np.ndarray, product: np.ndarray) -> None:
    for i in range(len(product)):
        total = 0.0
        for j in range(len(vector)):
            total += matrix[i, j] * vector[j]
        product[i] = total


@_compiled
def accumulate(bigram: np.ndarray, weights: np.ndarray, phones: np.ndarray, counts: np.ndarray) -> float:
    """Add one utterance's expected edits to `counts`, and return its log-likelihood, or -inf."""
    size, length = len(bigram), len(phones)
    into = np.ascontiguousarray(bigram.T)
    unheard, silent = weights[:, 0].copy(), weights[_BOUNDARY, 0]
    unheard[: _BOUNDARY + 1] = 0.0
    # At each position: the mass that may still insert or delete, and what each letter receives from it
    # and from all the mass; and the mass that crosses a silent boundary.
    free, from_free, from_all = np.zeros((3, length + 1, size))
    crossed_free, crossed_blocked, scale = np.zeros((3, length + 1))
    blocked = np.zeros(size)
    free[0, 0] = 1.0
    for t in range(length + 1):
        crossed_free[t] = silent * _dot(into[_BOUNDARY], free[t])
        free[t, _BOUNDARY] += crossed_free[t]
        _multiply(into, free[t], from_free[t])
        for y in range(size):
            blocked[y] += from_free[t, y] * unheard[y]
        crossed_blocked[t] = silent * _dot(into[_BOUNDARY], blocked)
        blocked[_BOUNDARY] += crossed_blocked[t]
        _multiply(into, blocked, from_all[t])
        for y in range(size):
            from_all[t, y] += from_free[t, y]
        if t == length:
            scale[t] = from_all[t, 0]
        else:
            for y in range(size):
                blocked[y] = free[t, y] * weights[0, phones[t]]
                free[t + 1, y] = from_all[t, y] * weights[y, phones[t]] if y else 0.0
                scale[t] += blocked[y] + free[t + 1, y]
            for y in range(size):
                blocked[y] /= scale[t]
                free[t + 1, y] /= scale[t]
        if not scale[t] > 0.0:
            return -np.inf

    beta_free, beta_blocked, heard, onward, deleted = np.zeros((5, size))
    for t in range(length, -1, -1):
        inserted = 0.0
        if t == length:
            heard[0] = 1.0 / scale[t]
        else:
            x = phones[t]
            heard[0] = 0.0
            for y in range(1, size):
                heard[y] = weights[y, x] * beta_free[y] / scale[t]
                counts[y, x] += from_all[t, y] * heard[y]
            inserted = weights[0, x] / scale[t]
            counts[0, x] += inserted * _dot(free[t], beta_blocked)
        _multiply(bigram, heard, onward)
        counts[_BOUNDARY, 0] += crossed_blocked[t] * onward[_BOUNDARY]
        for y in range(size):
            beta_free[y] = onward[y] + inserted * beta_blocked[y]
            beta_blocked[y] = onward[y] + into[_BOUNDARY, y] * silent * onward[_BOUNDARY]
            deleted[y] = unheard[y] * beta_blocked[y]
            counts[y, 0] += from_free[t, y] * deleted[y]
        _multiply(bigram, deleted, onward)
        after_boundary = beta_free[_BOUNDARY] + onward[_BOUNDARY]
        counts[_BOUNDARY, 0] += crossed_free[t] * after_boundary
        for y in range(size):
            beta_free[y] += onward[y] + into[_BOUNDARY, y] * silent * after_boundary
    return np.log(scale).sum()
