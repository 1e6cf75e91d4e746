"""Cutting a stream of items into batches."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")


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
