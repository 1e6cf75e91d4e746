"""The exact E-step for a character bigram, as dense matrix products. Random restarts spend their time here.

The four phases are those of `search_kernel`. The language model's state is the last letter. Many channels
advance together, as the columns of arrays of (letters, channels), so that each step is one matrix product.
"""

import numba
import numpy as np

_compiled = numba.njit(
    cache=True, nogil=True, fastmath={"reassoc", "contract", "arcp", "nsz"}, error_model="numpy"
)
_BOUNDARY = 1


@_compiled
def _multiply(left: np.ndarray, right: np.ndarray, product: np.ndarray) -> None:
    a, b, c = left.ravel(), right.ravel(), product.ravel()
    for i in range(len(c)):
        c[i] = a[i] * b[i]


@_compiled
def _add(addend: np.ndarray, total: np.ndarray) -> None:
    a, c = addend.ravel(), total.ravel()
    for i in range(len(c)):
        c[i] += a[i]


@_compiled
def _add_product(left: np.ndarray, right: np.ndarray, total: np.ndarray) -> None:
    a, b, c = left.ravel(), right.ravel(), total.ravel()
    for i in range(len(c)):
        c[i] += a[i] * b[i]


@_compiled
def _scale_columns(table: np.ndarray, factors: np.ndarray, product: np.ndarray) -> None:
    for y in range(len(table)):
        for k in range(len(factors)):
            product[y, k] = table[y, k] * factors[k]


@_compiled
def _add_outer(column: np.ndarray, row: np.ndarray, base: np.ndarray, total: np.ndarray) -> None:
    for y in range(len(column)):
        for k in range(len(row)):
            total[y, k] = base[y, k] + column[y] * row[k]


@_compiled
def accumulate(bigram: np.ndarray, weights: np.ndarray, phones: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Add one utterance's expected edits to `counts`, and return each channel's log-likelihood.

    `weights` and `counts` are (phones, letters, channels). Every channel must give the phones a path.
    """
    (size, lanes), length, kind = weights.shape[1:], len(phones), weights.dtype
    into, ones = np.ascontiguousarray(bigram.T), np.ones(size, kind)
    to_boundary, from_boundary = into[_BOUNDARY], bigram[_BOUNDARY]
    unheard, silent = weights[0].copy(), weights[0, _BOUNDARY]
    unheard[: _BOUNDARY + 1] = 0.0
    # At each position: the mass that may still insert or delete, and what each letter receives from it
    # and from all the mass; and the mass that crosses a silent boundary.
    free = np.empty((length + 1, size, lanes), kind)
    from_free, from_all = np.empty_like(free), np.empty_like(free)
    crossed_free, crossed_blocked = np.empty((length + 1, lanes), kind), np.empty((length + 1, lanes), kind)
    blocked, spare, row = np.zeros((size, lanes), kind), np.zeros((size, lanes), kind), np.empty(lanes, kind)
    shrink = np.empty((length + 1, lanes), kind)
    free[0], free[0, 0] = 0.0, 1.0
    for t in range(length + 1):
        np.dot(into, free[t], spare)
        _multiply(silent, spare[_BOUNDARY], crossed_free[t])
        _add(crossed_free[t], free[t, _BOUNDARY])
        _add_outer(from_boundary, crossed_free[t], spare, from_free[t])
        _add_product(from_free[t], unheard, blocked)
        np.dot(into, blocked, spare)
        _multiply(silent, spare[_BOUNDARY], crossed_blocked[t])
        _add(from_free[t], spare)
        _add_outer(from_boundary, crossed_blocked[t], spare, from_all[t])
        if t == length:
            shrink[t] = 1 / from_all[t, 0]
            break
        heard = weights[phones[t]]
        _multiply(from_all[t], heard, spare)
        spare[0] = 0.0
        np.dot(ones, free[t], row)
        _multiply(row, heard[0], row)
        shrink[t] = 1 / (row + np.dot(ones, spare))
        _scale_columns(spare, shrink[t], free[t + 1])
        _multiply(heard[0], shrink[t], row)
        _scale_columns(free[t], row, blocked)

    beta_free, beta_blocked, onward = np.zeros_like(spare), np.zeros_like(spare), np.zeros_like(spare)
    inserted = np.zeros_like(spare)
    for t in range(length, -1, -1):
        if t == length:
            spare[:], spare[0] = 0.0, shrink[t]
        else:
            heard, counted = weights[phones[t]], counts[phones[t]]
            _multiply(heard, beta_free, onward)
            _scale_columns(onward, shrink[t], spare)
            spare[0] = 0.0
            _add_product(from_all[t], spare, counted)
            _multiply(heard[0], shrink[t], row)
            _scale_columns(beta_blocked, row, inserted)
            _multiply(free[t], inserted, onward)
            counted[0] += np.dot(ones, onward)
        np.dot(bigram, spare, onward)
        _add_product(crossed_blocked[t], onward[_BOUNDARY], counts[0, _BOUNDARY])
        _multiply(silent, onward[_BOUNDARY], row)
        _add_outer(to_boundary, row, onward, beta_blocked)
        _multiply(unheard, beta_blocked, spare)
        _add_product(from_free[t], spare, counts[0])
        np.dot(bigram, spare, beta_free)
        _add(beta_free, onward)
        _add(inserted, onward)
        _add_product(crossed_free[t], onward[_BOUNDARY], counts[0, _BOUNDARY])
        _multiply(silent, onward[_BOUNDARY], row)
        _add_outer(to_boundary, row, onward, beta_free)
    return -np.log(shrink).astype(np.float64).sum(axis=0)
