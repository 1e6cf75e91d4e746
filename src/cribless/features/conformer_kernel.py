"""What the conformer does between its matrix products in 8 bits, compiled, with one pass for each product.

A product's input is `rounded`, (rows, inputs) of uint8, with `ranges`, (rows, 2): a row's values are its
lowest value plus its step times its bytes. So no row depends on another. The product's output is finished
here, with its layer's `ends`, (2, outputs): the sum of each output's weights, and its bias. A `norm`,
(2, width), is a gain and a bias.
"""

from typing import Any

import numba
import numpy as np

from cribless.features.cells import compiled, read, write

_F = np.float32
_EPSILON = _F(1e-5)
_inlined = numba.njit(inline="always")


@_inlined
def _exp(x: Any) -> Any:
    """eˣ to six digits. The C library's would keep a loop from using vector instructions."""
    x = min(max(x, _F(-80)), _F(80)) * _F(1.442695041)
    whole = np.floor(x + _F(0.5))
    r = x - whole
    power = _F(0.0555035693) + r * (_F(0.00966636852) + r * _F(0.00133908634))
    power = _F(1) + r * (_F(0.693147188) + r * (_F(0.240223490) + r * power))
    return power * np.int32(np.int32(np.int32(whole) + np.int32(127)) << np.int32(23)).view(np.float32)


@_inlined
def _ordered(bits: Any) -> Any:
    """Turn a float's bits into an integer that sorts as the float does, or back. Only those vectorise."""
    return np.int32(bits ^ (np.int32(bits >> np.int32(31)) & np.int32(0x7FFFFFFF)))


@_inlined
def _extremes(row: np.ndarray) -> tuple[Any, Any]:
    low, high = np.int32(0x7FFFFFFF), np.int32(-0x7FFFFFFF)
    for k in range(len(row)):
        bits = _ordered(_F(row[k]).view(np.int32))
        low, high = min(low, bits), max(high, bits)
    return np.int32(_ordered(low)).view(np.float32), np.int32(_ordered(high)).view(np.float32)


@_inlined
def _round(row: np.ndarray, rounded: np.ndarray, own_range: np.ndarray) -> None:
    low, high = _extremes(row)
    step = max((high - low) / _F(255), _F(1e-20))
    own_range[0], own_range[1], inverse = low, step, _F(1) / step
    for k in range(len(row)):
        rounded[k] = np.int32((row[k] - low) * inverse + _F(0.5))


@_inlined
def _finish(product: np.ndarray, own_range: np.ndarray, ends: np.ndarray, row: np.ndarray) -> None:
    low, step, sums, bias = own_range[0], own_range[1], ends[0], ends[1]
    for k in range(len(row)):
        row[k] = product[k] * step + sums[k] * low + bias[k]


@_inlined
def _normalise(given: np.ndarray, norm: np.ndarray, row: np.ndarray) -> None:
    total = squares = _F(0)
    for k in range(len(row)):
        total += given[k]
    mean = total / _F(len(row))
    for k in range(len(row)):
        squares += (given[k] - mean) * (given[k] - mean)
    inverse, gain, bias = _F(1) / np.sqrt(squares / _F(len(row)) + _EPSILON), norm[0], norm[1]
    for k in range(len(row)):
        row[k] = (given[k] - mean) * inverse * gain[k] + bias[k]


@_inlined
def _swish(row: np.ndarray) -> None:
    for k in range(len(row)):
        row[k] /= _F(1) + _exp(-row[k])


@compiled
def round_weights(weights: np.ndarray, most: int, rounded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Round each row of `weights` to integers from -`most` to `most`. Returns each row's step and sum."""
    steps, sums = np.empty(len(weights), _F), np.empty(len(weights), _F)
    for n in range(len(weights)):
        row, own, total = weights[n], rounded[n], np.int32(0)
        low, high = _extremes(row)
        steps[n] = max(high, -low, _F(1e-20)) / _F(most)
        inverse = _F(1) / steps[n]
        for k in range(len(row)):
            own[k] = whole = np.int32(np.floor(row[k] * inverse + _F(0.5)))
            total = np.int32(total + whole)
        sums[n] = total * steps[n]
    return steps, sums


@compiled
def round_rows(given: np.ndarray, rounded: np.ndarray, ranges: np.ndarray) -> None:
    """Round each row of `given`, which are `cells`."""
    row = np.empty(given.shape[1], _F)
    for t in range(len(given)):
        own = given[t]
        for k in range(len(row)):
            row[k] = read(own[k])
        _round(row, rounded[t], ranges[t])


@compiled
def finish_rows(products: np.ndarray, ends: np.ndarray, ranges: np.ndarray, finished: np.ndarray) -> None:
    """Finish a product into `finished`, which are `cells`."""
    row = np.empty(products.shape[1], _F)
    for t in range(len(products)):
        _finish(products[t], ranges[t], ends, row)
        own = finished[t]
        for k in range(len(row)):
            write(own, k, row[k])


@compiled
def round_normalised(hidden: np.ndarray, norm: np.ndarray, rounded: np.ndarray, ranges: np.ndarray) -> None:
    """Round the layer norm of each row of `hidden`."""
    row = np.empty(hidden.shape[1], _F)
    for t in range(len(hidden)):
        _normalise(hidden[t], norm, row)
        _round(row, rounded[t], ranges[t])


@compiled
def round_swish(products: np.ndarray, ends: np.ndarray, rounded: np.ndarray, ranges: np.ndarray) -> None:
    """Finish a product, and round its swish. `ranges` goes from those of its input to the new ones."""
    row = np.empty(products.shape[1], _F)
    for t in range(len(products)):
        _finish(products[t], ranges[t], ends, row)
        _swish(row)
        _round(row, rounded[t], ranges[t])


@compiled
def add_product(
    products: np.ndarray, ends: np.ndarray, ranges: np.ndarray, share: float, hidden: np.ndarray
) -> None:
    """Finish a product, and add this share of it to `hidden`."""
    row, factor = np.empty(products.shape[1], _F), _F(share)
    for t in range(len(products)):
        _finish(products[t], ranges[t], ends, row)
        own = hidden[t]
        for k in range(len(row)):
            own[k] += factor * row[k]


@compiled
def round_convolved(
    products: np.ndarray,
    ends: np.ndarray,
    taps: np.ndarray,
    norm: np.ndarray,
    rounded: np.ndarray,
    ranges: np.ndarray,
) -> None:
    """Finish one clip's product; then gate, filter, normalise, swish and round it, as `round_swish` does.

    `taps`, (a multiple of 4, width), starts with the weights of the frame that lies furthest back.
    """
    reach, width = taps.shape
    both, past = np.empty(2 * width, _F), np.zeros((reach, width), _F)
    filtered, row, gates = np.empty(width, _F), np.empty(width, _F), both[width:]
    for t in range(len(products)):
        _finish(products[t], ranges[t], ends, both)
        now = past[t % reach]
        for k in range(width):
            now[k] = both[k] / (_F(1) + _exp(-gates[k]))
            filtered[k] = 0
        for j in range(0, reach, 4):
            a, b = past[(t + j + 1) % reach], past[(t + j + 2) % reach]
            c, d = past[(t + j + 3) % reach], past[(t + j + 4) % reach]
            wa, wb, wc, wd = taps[j], taps[j + 1], taps[j + 2], taps[j + 3]
            for k in range(width):
                filtered[k] += a[k] * wa[k] + b[k] * wb[k] + c[k] * wc[k] + d[k] * wd[k]
        _normalise(filtered, norm, row)
        _swish(row)
        _round(row, rounded[t], ranges[t])


@compiled
def split_heads(
    products: np.ndarray,
    ends: np.ndarray,
    ranges: np.ndarray,
    queries: np.ndarray,
    keys: np.ndarray,
    values: np.ndarray,
) -> None:
    """Finish one clip's product into three arrays of (heads, at least its frames, size)."""
    heads, _, size = queries.shape
    row, scale = np.empty(products.shape[1], _F), _F(size**-0.5)
    parts = row.reshape(3, heads, size)
    for t in range(len(products)):
        _finish(products[t], ranges[t], ends, row)
        for h in range(heads):
            query, key, value = queries[h, t], keys[h, t], values[h, t]
            for k in range(size):
                write(query, k, parts[0, h, k] * scale)
            for k in range(size):
                write(key, k, parts[1, h, k])
            for k in range(size):
                write(value, k, parts[2, h, k])


@compiled
def weigh(scores: np.ndarray, frames: int, left: int, right: int, totals: np.ndarray) -> None:
    """Turn `scores`, (heads, rows, columns), into attention's weights, which sum to `totals`, (heads, rows).

    A row has a query's products with the keys of `frames` frames, then padding, and last those with the keys
    of the distances from -`left` to `right`. The weights of all but the frames become 0.
    """
    row, first = np.empty(frames, _F), scores.shape[2] - left - right - 1
    for h in range(len(scores)):
        for t in range(frames):
            own, start, stop = scores[h, t], max(0, t - left), min(frames, t + right + 1)
            far_left, far_right = read(own[first]), read(own[-1])
            for k in range(frames):
                row[k] = read(own[k]) + (far_left if k < start else far_right if k >= stop else _F(0))
            near, by_distance = row[start:stop], own[first + start - t + left :]
            for k in range(len(near)):
                near[k] += read(by_distance[k])
            highest, total = _extremes(row)[1], _F(0)
            for k in range(frames):
                weight = _exp(max(row[k] - highest, _F(-40)))  # Smaller ones would make slow denormals.
                write(own, k, weight)
                total += weight
            own[frames:] = 0
            totals[h, t] = total


@compiled
def round_heads(mixed: np.ndarray, totals: np.ndarray, rounded: np.ndarray, ranges: np.ndarray) -> None:
    """Divide one clip's heads, (heads, at least its frames, size), by their totals; join and round them."""
    heads, _, size = mixed.shape
    row = np.empty(heads * size, _F)
    parts = row.reshape(heads, size)
    for t in range(len(rounded)):
        for h in range(heads):
            own, part, inverse = mixed[h, t], parts[h], _F(1) / totals[h, t]
            for k in range(size):
                part[k] = read(own[k]) * inverse
        _round(row, rounded[t], ranges[t])
