"""What the network does between its matrix products, compiled, with one pass over memory for each layer.

A matrix here is float32, or bfloat16 held as uint16. All arithmetic is in float32.
"""

from typing import Any

import numba
import numpy as np

from cribless.features.cells import compiled, read, write

_EPSILON = np.float32(1e-5)  # That of PyTorch's layer norm.
_ZERO, _ONE = np.float32(0), np.float32(1)


# As a function of its own it is compiled twice, with its sums in two orders. A process that has just compiled
# it would then round differently from one that reads the cache, and a resumed run would not repeat itself.
@numba.njit(inline="always")
def _normalise(products: np.ndarray, bias: np.ndarray, active: np.ndarray) -> tuple[Any, Any]:
    """Put a frame's ReLU in `active`, and return its mean and the inverse of its standard deviation."""
    total = squares = _ZERO
    for k in range(len(bias)):
        value = read(products[k]) + bias[k]
        active[k] = value = _ZERO if value < 0 else value
        total += value
    mean = total / np.float32(len(bias))
    for k in range(len(bias)):
        squares += (active[k] - mean) * (active[k] - mean)
    return mean, _ONE / np.sqrt(squares / np.float32(len(bias)) + _EPSILON)


@compiled
def activate(
    products: np.ndarray,
    bias: np.ndarray,
    masks: np.ndarray,
    choice: np.ndarray,
    below: np.ndarray,
    bypass: float,
    hidden: np.ndarray,
) -> None:
    """Set `hidden` to layer_norm(relu(products + bias)) × masks[choice] + bypass × below.

    `products`, `below` and `hidden` are (frames, width), and `choice` is (frames,).
    """
    active, share = np.empty_like(bias), np.float32(bypass)
    for t in range(len(products)):
        mean, scale = _normalise(products[t], bias, active)
        mask, earlier, row = masks[choice[t]], below[t], hidden[t]
        for k in range(len(bias)):
            write(row, k, (active[k] - mean) * scale * mask[k] + share * read(earlier[k]))


@compiled
def activate_backward(
    products: np.ndarray,
    bias: np.ndarray,
    masks: np.ndarray,
    choice: np.ndarray,
    of_hidden: np.ndarray,
    of_products: np.ndarray,
) -> np.ndarray:
    """From the gradient of `activate`'s `hidden`, set that of its `products`, and return that of its bias."""
    active, of_normed, of_bias = np.empty_like(bias), np.empty_like(bias), np.zeros_like(bias)
    for t in range(len(products)):
        mean, scale = _normalise(products[t], bias, active)
        mask, given, row = masks[choice[t]], of_hidden[t], of_products[t]
        level = slope = _ZERO
        for k in range(len(bias)):
            of_normed[k] = value = read(given[k]) * mask[k]
            level += value
            slope += value * (active[k] - mean)
        level, slope = level / np.float32(len(bias)), slope * scale * scale / np.float32(len(bias))
        for k in range(len(bias)):
            value = scale * (of_normed[k] - level - (active[k] - mean) * slope) if active[k] > 0 else _ZERO
            of_bias[k] += value
            write(row, k, value)
    return of_bias


@compiled
def pair_up(halves: np.ndarray, present: np.ndarray, early: int, pairs: np.ndarray) -> None:
    """Sum each frame's bottleneck from two rows of `halves`, and write it into two rows of `pairs`.

    Both are (frames, 2, bottleneck). Frame t is halves[t - 1, early] + halves[t, 1 - early], or 0 if it is
    not `present`. It goes to pairs[t, early] and pairs[t - 1, 1 - early]. With `early` 0 this is the forward
    pass, and with 1 it is the backward pass.
    """
    for t in range(len(halves)):
        before, now = halves[t - 1, early], halves[t, 1 - early]
        first, second = pairs[t, early], pairs[t - 1, 1 - early]
        for k in range(len(now)):
            write(first, k, (read(before[k]) + read(now[k])) * present[t])
        for k in range(len(now)):
            second[k] = first[k]


@compiled
def add_rows(rows: np.ndarray, places: np.ndarray, totals: np.ndarray) -> None:
    """Add each of `rows`, (n, width), to the row of `totals` that `places`, (n,), names."""
    for n in range(len(rows)):
        row, total = rows[n], totals[places[n]]
        for k in range(len(row)):
            write(total, k, read(total[k]) + read(row[k]))
