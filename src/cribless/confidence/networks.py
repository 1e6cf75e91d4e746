"""Confusion networks with times: a lattice's words, in slots of rivals."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cribless.confidence.word_lattice import WordLattice
from cribless.decoding.lang import EPSILON

_LEAST = 5e-4  # A posterior below this is not written.


class Slot(NamedTuple):
    start: int  # The frames of the word that it was built on.
    stop: int
    posteriors: dict[str, float]  # Likeliest first. The empty word is none.


def confusion_network(lattice: WordLattice, scale: float) -> list[Slot]:
    """A slot takes the arcs that are spoken at one frame, so no path has two, and slots keep paths' order.

    The frames are the middles of the best path's words, and then of the likeliest arc still left. An arc that
    covers several goes with the word that is spelt the same, or else with the one that it overlaps most.
    """
    posteriors, (word, start, stop) = (
        lattice.posteriors(scale),
        (lattice.arcs[n] for n in ("word", "start", "stop")),
    )
    middle, pivots = (start + stop) // 2, lattice.best_path().tolist()
    owner = np.full(len(word), -1)
    if pivots:
        covers = (start[:, None] <= middle[pivots]) & (middle[pivots] < stop[:, None])
        overlap = np.minimum(stop[:, None], stop[pivots]) - np.maximum(start[:, None], start[pivots])
        fit = covers * (overlap + stop.max() * (word[:, None] == word[pivots]))
        owner = np.where(covers.any(axis=1), np.array(pivots)[fit.argmax(axis=1)], -1)
    for arc in np.argsort(-posteriors, kind="stable"):
        if owner[arc] < 0 and word[arc] and posteriors[arc]:
            owner[(owner < 0) & (start <= middle[arc]) & (middle[arc] < stop)] = arc
            pivots.append(arc)
    network = []
    for pivot in sorted(pivots, key=middle.__getitem__):
        rivals: dict[str, float] = defaultdict(float)
        for arc in np.flatnonzero(owner == pivot):
            rivals[lattice.words[word[arc]]] += float(posteriors[arc])
        rivals[""] = max(0.0, 1 - sum(rivals.values()))
        network.append(
            Slot(int(start[pivot]), int(stop[pivot]), dict(sorted(rivals.items(), key=lambda r: -r[1])))
        )
    return network


def network_lines(networks: Mapping[str, Sequence[Slot]], frame_shift: float) -> Iterator[str]:
    """A line for each slot: name, start, duration, and each word with its posterior."""
    for name in sorted(networks):
        for start, stop, posteriors in networks[name]:
            if posteriors[""] <= 1 - _LEAST:
                rivals = " ".join(
                    f"{word or EPSILON} {p:.3f}" for word, p in posteriors.items() if p >= _LEAST
                )
                yield f"{name} {start * frame_shift:.2f} {(stop - start) * frame_shift:.2f} {rivals}"
