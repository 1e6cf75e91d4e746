"""Batches, and the one interface through which every front end gives its features."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice, pairwise
from typing import TypeVar

import numpy as np

from cribless.audio.reading import SAMPLE_RATE
from cribless.errors import is_out_of_memory

T = TypeVar("T")
_HOP, _REACH = 320, 240  # Samples: a frame of 20 ms, and how far its filter banks look beyond that.


def batched(items: Iterable[T], size: Callable[[T], float], most: float) -> Iterator[list[T]]:
    """Runs of items that come to at most `most` when padded to their largest, or else single ones."""
    batch: list[T] = []
    for item in items:
        if batch and (len(batch) + 1) * max(map(size, [*batch, item])) > most:
            yield batch
            batch = []
        batch.append(item)
    if batch:
        yield batch


@dataclass(frozen=True)
class Extractor:
    """A loaded front end. Called with 16 kHz samples, it gives (frames, dimension).

    `together` computes a batch of up to `seconds`, and gives each piece what it would get alone. A piece of
    over `longest` seconds is heard in equal parts. With `spread`, each thread takes whole batches. One that
    `takes_frames` is given the features of a lower layer, and not samples.
    """

    together: Callable[[Sequence[np.ndarray]], Iterable[np.ndarray]]
    seconds: float = 0.0
    longest: float = 0.0
    spread: bool = False
    takes_frames: bool = False

    @property
    def _rate(self) -> float:
        return SAMPLE_RATE / _HOP if self.takes_frames else SAMPLE_RATE

    def _parts(self, piece: np.ndarray) -> list[np.ndarray]:
        """Each but the last has whole frames, and reaches into the next as a frame's window does."""
        if not self.longest or len(piece) <= self.longest * self._rate:
            return [piece]
        hop, reach = (1, 0) if self.takes_frames else (_HOP, _REACH)
        frames, count = len(piece) // hop, math.ceil(len(piece) / (self.longest * self._rate))
        starts = [hop * (frames * n // count) for n in range(count)]
        return [piece[start : end + reach] for start, end in pairwise([*starts, len(piece)])]

    def _compute(self, batch: Sequence[np.ndarray]) -> list[np.ndarray]:
        """If a GPU's memory runs out, the batch is taken in halves."""
        try:
            return list(self.together(batch))
        except RuntimeError as error:
            if not is_out_of_memory(error) or len(batch) == 1:
                raise
        return self._compute(batch[: len(batch) // 2]) + self._compute(batch[len(batch) // 2 :])

    def _each(self, batches: Sequence[Sequence[np.ndarray]]) -> list[list[np.ndarray]]:
        if not self.spread or len(batches) < 2:
            return list(map(self._compute, batches))
        from cribless.features.threads import Task, results, whole_operations

        with whole_operations():
            return results([Task(partial(self._compute, batch)) for batch in batches])

    def many(self, pieces: Sequence[np.ndarray]) -> list[np.ndarray]:
        """The features of each piece. Pieces of similar length are computed together."""
        by_piece = list(map(self._parts, pieces))
        parts = list(chain(*by_piece))
        order = sorted(range(len(parts)), key=lambda n: len(parts[n]))
        batches = list(batched((parts[n] for n in order), len, self.seconds * self._rate))
        found = dict(zip(order, chain(*self._each(batches)), strict=True))
        in_turn = (found[n] for n in range(len(parts)))
        return [np.concatenate(list(islice(in_turn, len(own)))) for own in by_piece]

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        return self.many([samples])[0]
