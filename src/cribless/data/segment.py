"""Cutting long recordings at their quietest moments."""

import numpy as np

from cribless.data.audio import SAMPLE_RATE, Source, stream

FRAME_SECONDS = 0.01
MIN_SECONDS = 0.1
MAX_SECONDS = 30.0  # The encoder's attention is quadratic in the length.
_PIECE_FRAMES = (300, 1200)
_PAUSE_FRAMES = 25
_SILENT_POWER = 1e-9  # -90 dB: the last bit of 16-bit audio.


def frame_power(source: Source) -> np.ndarray:
    """The variance of each 10 ms of a recording."""
    size = round(FRAME_SECONDS * SAMPLE_RATE)
    powers, rest = [], np.zeros(0, np.float32)
    for block in stream(source):
        rest = np.concatenate([rest, block])
        whole = len(rest) // size * size
        powers.append(rest[:whole].reshape(-1, size).var(axis=1))
        rest = rest[whole:]
    return np.concatenate(powers)


def cut(power: np.ndarray) -> list[tuple[float, float]]:
    """The (start, end) of each piece that is not silent. A recording of up to MAX_SECONDS stays whole."""
    edges = [0]
    if len(power) * FRAME_SECONDS > MAX_SECONDS:
        shortest, longest = _PIECE_FRAMES
        level = np.convolve(power, np.hanning(_PAUSE_FRAMES), mode="same")
        while len(power) - edges[-1] > longest:
            first, last = edges[-1] + shortest, min(edges[-1] + longest, len(power) - shortest)
            edges.append(first + int(level[first:last].argmin()))
    edges.append(len(power))
    return [
        (start * FRAME_SECONDS, end * FRAME_SECONDS)
        for start, end in zip(edges, edges[1:], strict=False)
        if (end - start) * FRAME_SECONDS >= MIN_SECONDS and power[start:end].max() > _SILENT_POWER
    ]
