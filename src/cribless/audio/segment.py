"""Cutting long recordings at their pauses."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from cribless.audio.reading import SAMPLE_RATE
from cribless.audio.vad import WINDOW, speech_probabilities

FRAME_SECONDS = 0.01
MIN_SECONDS = 0.1
MAX_SECONDS = 30.0  # The encoder's attention is quadratic in the length.
Span = tuple[float, float]

_FRAME = round(FRAME_SECONDS * SAMPLE_RATE)
_MINUTE = 60 * SAMPLE_RATE  # A whole number of frames, and of the detector's windows.
_SILENT_POWER = 1e-9  # -90 dB: the last bit of 16-bit audio.
_SPEECH = 0.3  # Under the detector's usual 0.5, since lost speech costs more than kept noise.
# The constants below are in frames.
_PAUSE, _MARGIN = 35, 20
_SHORTEST, _LONGEST = 300, 1200  # The lengths of the pieces, where speech goes on without a pause.
_SMOOTHING = 25


@dataclass(frozen=True)
class Levels:
    """A recording's variance and chance of speech, each (frames,) at 10 ms. The chances may be absent."""

    power: np.ndarray
    speech: np.ndarray | None

    @classmethod
    def of_sound(cls, samples: int) -> "Levels":
        """Stand-in levels for a clip that stays whole, and is known not to be silent."""
        return cls(np.ones(samples // _FRAME, np.float32), None)

    @property
    def seconds(self) -> float:
        """The recording's length."""
        return len(self.power) * FRAME_SECONDS

    def within(self, start: float, end: float) -> "Levels":
        """The part from `start` to `end`, in seconds."""
        frames = slice(round(start / FRAME_SECONDS), round(min(end, self.seconds) / FRAME_SECONDS))
        return Levels(self.power[frames], None if self.speech is None else self.speech[frames])

    def why_empty(self) -> str:
        """The reason why `cut` gives nothing."""
        if self.seconds < MIN_SECONDS:
            return f"shorter than {MIN_SECONDS:g} seconds"
        if self.power.max() <= _SILENT_POWER:
            return "silent"
        return "no speech was detected; for song or whispers, pass --vad false"


def _minutes(blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    held = [np.zeros(0, np.float32)]
    for block in blocks:
        held.append(block)
        while sum(map(len, held)) >= _MINUTE:
            joined = np.concatenate(held)
            yield joined[:_MINUTE]
            held = [joined[_MINUTE:]]
    yield np.concatenate(held)


def measure(blocks: Iterable[np.ndarray], vad: bool) -> Levels:
    """Compute the levels of a stream of 16 kHz samples, holding one minute of it at a time.

    With `vad`, the speech detector runs too, unless the recording is short enough to stay whole.
    """
    powers, speech = [], list[np.ndarray]()
    for samples in _minutes(blocks):
        frames = len(samples) // _FRAME
        powers.append(samples[: frames * _FRAME].reshape(-1, _FRAME).var(axis=1))
        if vad and frames and (speech or frames * FRAME_SECONDS > MAX_SECONDS):
            speech.append(speech_probabilities(samples)[np.arange(frames) * _FRAME // WINDOW])
    return Levels(np.concatenate(powers), np.concatenate(speech) if speech else None)


def _between_pauses(speech: np.ndarray) -> list[tuple[int, int]]:
    """Stretches of speech with a margin, which ends halfway to the next one at the latest."""
    heard = np.flatnonzero(speech >= _SPEECH)
    runs = np.split(heard, np.flatnonzero(np.diff(heard) > _PAUSE) + 1)
    spans = [(int(run[0]), int(run[-1]) + 1) for run in runs if len(run) * FRAME_SECONDS >= MIN_SECONDS]
    halfway = [0, *((a[1] + b[0]) // 2 for a, b in zip(spans, spans[1:], strict=False)), len(speech)]
    return [
        (max(start - _MARGIN, halfway[n]), min(end + _MARGIN, halfway[n + 1]))
        for n, (start, end) in enumerate(spans)
    ]


def _shortened(levels: Levels, start: int, end: int) -> Iterator[tuple[int, int]]:
    """Pieces that meet where it is quiet, and least like speech."""
    while end - start > _LONGEST:
        frames = slice(start, start + _LONGEST + _SMOOTHING)
        level = levels.power[frames] * (1 if levels.speech is None else levels.speech[frames] + 0.01)
        level = np.convolve(level, np.hanning(_SMOOTHING), mode="same")
        edge = start + _SHORTEST + int(level[_SHORTEST : min(_LONGEST, end - start - _SHORTEST)].argmin())
        yield start, edge
        start = edge
    yield start, end


def cut(levels: Levels) -> list[Span]:
    """Cut a recording into utterances, each a (start, end) in seconds.

    A recording of up to MAX_SECONDS stays whole, and a silent one gives nothing.
    """
    pieces = [(0, len(levels.power))]
    if levels.seconds > MAX_SECONDS:
        stretches = pieces if levels.speech is None else _between_pauses(levels.speech)
        pieces = [piece for start, end in stretches for piece in _shortened(levels, start, end)]
    return [
        (start * FRAME_SECONDS, end * FRAME_SECONDS)
        for start, end in pieces
        if (end - start) * FRAME_SECONDS >= MIN_SECONDS and levels.power[start:end].max() > _SILENT_POWER
    ]
