"""When each letter of a text is said, if it is: the cheapest path of the text through its frames.

The search of a long text is narrowed by anchors, which are runs of letters that are both heard and written.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import regex

from cribless.alignment.frames import ANY_LETTER, ANYTHING, PER_NAT, Frames
from cribless.alignment.kernel import NEVER, Chain, advance, trace_back
from cribless.alignment.pieces import ANY, Piece, Seam
from cribless.decoding.lang import BOUNDARY_LABEL

_EDGE = 20.0  # Nats to open a gap, and again to close it.
_SENTENCE_EDGE = 10.0  # The same between sentences, and at the text's ends.
_SKIP = 0.5  # Nats for each unit that is passed over.
_SENTENCE_END = regex.compile(r"\p{Sentence_Terminal}")
_TRACE_BYTES = 1 << 25
_RUN = 6  # Units in an anchor.
_COMMONEST = 64  # A run that the text has more often than this tells nothing of the place.
# Near a gap, chance anchors can take the place of true ones. So the band reaches well beyond them,
_FRAMES, _POSITIONS = 1000, 400  # in time and in the text.
_WHOLE = 1 << 25  # With no more frames times positions than this, all are searched.


class Timed(NamedTuple):
    """A piece that was said. `times`, (letters, 2), has each letter's start and end in seconds."""

    place: int  # Among the text's pieces.
    times: np.ndarray
    is_after_gap: bool  # Whether speech or text was passed over since the last that was said.


def begins_sentence(text: str, pieces: Sequence[Piece], place: int) -> bool:
    """Whether a full stop or the like lies between a piece's letters and those before."""
    return bool(_SENTENCE_END.search(text, pieces[place - 1].letters[-1].end, pieces[place].letters[0].begin))


def _chain(text: str, pieces: Sequence[Piece], firsts: np.ndarray, columns: int) -> tuple[Chain, np.ndarray]:
    """The text's positions, and the label of each."""
    spelt = [[label for letter in piece.letters for label in letter.labels] for piece in pieces]
    labels = np.array([BOUNDARY_LABEL, *(label for units in spelt for label in (*units, BOUNDARY_LABEL))])
    is_seam = labels == BOUNDARY_LABEL
    seams, before = np.flatnonzero(is_seam), np.roll(labels, 1)
    within = seams[[place for place, piece in enumerate(pieces) if piece.seam == Seam.LETTER]]
    touching = before.copy()
    touching[within + 1] = labels[within - 1]
    edge = np.full(len(labels), round(_SENTENCE_EDGE * PER_NAT))
    for place, piece in enumerate(pieces[1:], 1):
        if piece.seam == Seam.PART:
            edge[seams[place]] = NEVER
        elif not begins_sentence(text, pieces, place):
            edge[seams[place]] = round(_EDGE * PER_NAT)
    reads = [firsts[np.maximum(context, BOUNDARY_LABEL), labels] for context in (before, touching)]
    after_pause, after_unit, further = (
        np.where(labels == ANY, columns + ANY_LETTER, read).astype(np.uint32)
        for read in (*reads, 2 * labels - 1)
    )
    skip = round(_SKIP * PER_NAT)
    return Chain(after_pause, after_unit, further, is_seam, edge, skip, columns + ANYTHING), labels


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


def best_path(
    chain: Chain, costs: np.ndarray, band: np.ndarray, trace_bytes: int = _TRACE_BYTES
) -> np.ndarray:
    """Each frame's position in `chain` on the cheapest path, or -1 in a gap.

    `costs` and `band` are as for `advance`. The frames are searched in blocks whose trace fits in
    `trace_bytes`. Only the costs at each block's start are kept, and on the way back its trace is computed
    again from them.
    """
    sizes = np.cumsum(band[:, 1] - band[:, 0])
    starts = [0, *(np.flatnonzero(np.diff(sizes // trace_bytes)) + 1)]
    blocks = [slice(start, end) for start, end in zip(starts, [*starts[1:], len(band)], strict=True)]
    trace = np.empty(min(sizes[-1], trace_bytes + len(chain.is_seam)), np.uint8)
    state = np.full((2, len(chain.is_seam)), NEVER)
    state[0, 0], checkpoints = 0, []
    for block in blocks:
        live = slice(*band[max(block.start - 1, 0)])
        checkpoints.append((live, state[:, live].copy()))
        advance(chain, costs[block], band[block], state[0], state[1], trace)
    last = len(chain.is_seam) - 1
    endings = [(state[0, last], last, False), (state[0, last - 1], last - 1, False)]
    _, position, in_gap = min([*endings, (state[1, last] + chain.edge[last], last, True)])
    path = np.empty(len(band), np.int64)
    for block, (live, saved) in zip(reversed(blocks), reversed(checkpoints), strict=True):
        if block is not blocks[-1]:
            state[:] = NEVER
            state[:, live] = saved
            advance(chain, costs[block], band[block], state[0], state[1], trace)
        position, in_gap = trace_back(chain.is_seam, band[block], trace, position, in_gap, path[block])
    return path


def time_pieces(
    text: str, pieces: Sequence[Piece], frames: Frames, span: slice, firsts: np.ndarray
) -> tuple[list[Timed], bool]:
    """The pieces that are said in a `span` of frames, and whether anything at all was passed over.

    `firsts` is from `first_outputs`.
    """
    if not pieces or span.stop <= span.start:
        return [], bool(pieces)
    chain, labels = _chain(text, pieces, firsts, frames.costs.shape[1])
    band = band_of(frames.heard[span], labels[~chain.is_seam], chain.is_seam)
    path = best_path(chain, frames.costs[span], band)
    kept, gaps = np.flatnonzero(path >= 0), np.cumsum(path < 0)
    starts = np.searchsorted(path[kept], np.arange(len(labels) + 1))  # Of each position, among those kept.
    timed, times, position, passed = [], frames.times[span], 1, 0
    for place, piece in enumerate(pieces):
        edges = starts[position + np.cumsum([0, *(len(letter.labels) for letter in piece.letters)])]
        position += sum(len(letter.labels) for letter in piece.letters) + 1
        if edges[-1] > edges[0]:
            first, last = kept[edges[:-1]], kept[edges[1:] - 1]
            timed.append(
                Timed(place, np.column_stack([times[first, 0], times[last, 1]]), gaps[first[0]] > passed)
            )
            passed = gaps[first[0]]
    return timed, bool(gaps[-1])
