"""Narrowing the search of a long text, by anchors: runs of letters that are both heard and written."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

_RUN = 6  # Units in an anchor.
_COMMONEST = 64  # A run that the text has more often than this tells nothing of the place.
# Near a gap, chance anchors can take the place of true ones. So the band reaches well beyond them,
_FRAMES, _POSITIONS = 1000, 400  # in time and in the text.
_WHOLE = 1 << 25  # With no more frames times positions than this, all are searched.


def anchors(heard: Sequence[int], written: Sequence[int]) -> list[tuple[int, int]]:
    """The longest series of places, rising in both sequences, at which the two have the same run of units."""
    places = defaultdict(list)
    for place in range(len(written) - _RUN + 1):
        places[tuple(written[place : place + _RUN])].append(place)
    # Hunt and Szymanski's method: of the series of each length, the one that ends earliest in the text.
    ends: list[int] = []
    series: list[tuple] = []  # Each is its last anchor, and then the series before that.
    for at in range(len(heard) - _RUN + 1):
        matches = places.get(tuple(heard[at : at + _RUN]), [])
        for place in reversed(matches) if len(matches) <= _COMMONEST else ():
            length = bisect_left(ends, place)
            if length == len(ends) or place < ends[length]:
                ends[length : length + 1] = [place]
                series[length : length + 1] = [((at, place), series[length - 1] if length else ())]
    found, rest = [], series[-1] if series else ()
    while rest:
        anchor, rest = rest
        found.append(anchor)
    return found[::-1]


def band_of(heard: np.ndarray, written: np.ndarray, is_seam: np.ndarray) -> np.ndarray:
    """The first position to search at each frame, and the one after the last: (frames, 2).

    `heard`, (frames,), has the label of each letter that begins in a frame, and otherwise 0. `written` has
    the label of each position that is no seam. Between two anchors, all is searched, however long it is.
    """
    pairs = []
    if len(heard) * len(is_seam) > _WHOLE:
        pairs = anchors(heard[heard > 0].tolist(), written.tolist())
    at, place = np.array(pairs, np.int64).reshape(-1, 2).T
    times, seams, frames = np.flatnonzero(heard)[at], np.flatnonzero(is_seam), np.arange(len(heard))
    positions = np.concatenate([[0], np.flatnonzero(~is_seam)[place], [seams[-1]]])
    low = positions[np.searchsorted(times, frames - _FRAMES)] - _POSITIONS
    high = positions[np.searchsorted(times, frames + _FRAMES) + 1] + _POSITIONS
    first, last = (seams[np.searchsorted(seams, edge.clip(0, seams[-1]))] for edge in (low, high))
    return np.stack([first, last + 1], axis=1)
