"""Random parts of a corpus. The order is fixed, so a smaller part lies within a larger one."""

from collections.abc import Sequence

import numpy as np

from cribless.data.datadir import DataDir


def choose(sizes: Sequence[float], total: float) -> list[int]:
    """The places of items whose sizes add up to at most `total`."""
    order = np.random.default_rng(0).permutation(len(sizes))
    return sorted(order[np.cumsum(np.take(sizes, order)) <= total])


def sample_minutes(data: DataDir, minutes: float) -> DataDir:
    kept = [data.utterances[n] for n in choose([u.end - u.start for u in data.utterances], 60 * minutes)]
    text = {u.name: data.text[u.name] for u in kept if u.name in data.text}
    return DataDir({u.recording: data.recordings[u.recording] for u in kept}, kept, text)
