"""When each letter of a text is said, if it is."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import regex

from cribless.alignment.band import band_of
from cribless.alignment.frames import ANY_LETTER, ANYTHING, PER_NAT, Frames
from cribless.alignment.kernel import NEVER, Chain
from cribless.alignment.pieces import ANY, Piece, Seam
from cribless.alignment.search import best_path
from cribless.decoding.lang import BOUNDARY_LABEL

_EDGE = 20.0  # Nats to open a gap, and again to close it.
_SENTENCE_EDGE = 10.0  # The same between sentences, and at the text's ends.
_SKIP = 0.5  # Nats for each unit that is passed over.
_SENTENCE_END = regex.compile(r"\p{Sentence_Terminal}")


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
