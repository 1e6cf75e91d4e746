"""Random parts of a corpus. The order is fixed, so a smaller part lies within a larger one."""

from collections.abc import Sequence

import numpy as np

from cribless.data.datadir import DataDir


def choose(sizes: Sequence[float], total: float) -> list[int]:
    """Choose random items whose `sizes` add up to at most `total`, and return their indices in order."""
    order = np.random.default_rng(0).permutation(len(sizes))
    return sorted(order[np.cumsum(np.take(sizes, order)) <= total])


def sample_minutes(data: DataDir, minutes: float) -> DataDir:
    """A random part of a data directory, with at most so many minutes of utterances."""
    kept = [data.utterances[n] for n in choose([u.end - u.start for u in data.utterances], 60 * minutes)]
    text = {u.name: data.text[u.name] for u in kept if u.name in data.text}
    return DataDir({u.recording: data.recordings[u.recording] for u in kept}, kept, text)
