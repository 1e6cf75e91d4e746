"""Finding the speech in recordings, and cutting long ones at their pauses."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cribless.audio.vad import SAMPLE_RATE, WINDOW, speech_probabilities

FRAME_SECONDS = 0.01
MIN_SECONDS = 0.1
MAX_SECONDS = 30.0  # The encoder's attention is quadratic in the length.
NO_SPEECH = "no speech was detected; for song or whispers, pass --vad false"
Span = tuple[float, float]

_FRAME = round(FRAME_SECONDS * SAMPLE_RATE)
_MINUTE = 60 * SAMPLE_RATE  # A whole number of frames, and of the detector's windows.
_SILENT_POWER = 1e-9  # -90 dB: the last bit of 16-bit audio.
_SPEECH = 0.3  # Under the detector's usual 0.5, since lost speech costs more than kept noise.
_LIKELY, _SURE = 0.5, 0.9
_AUDIBLE = 0.01  # Of the speech's power: -20 dB.
# The constants below are in frames.
_LIKELY_FOR, _SURE_FOR, _WARM_UP = 9, 16, 192
_IDLE_QUIET, _IDLE_AUDIBLE = 300, 100  # The longest stretches without speech that a short recording keeps.
_PAUSE, _MARGIN = 35, 20
_SHORTEST, _LONGEST = 300, 1200  # The lengths of the pieces, where speech goes on without a pause.
_SMOOTHING = 25
_NOTABLE, _BREATH = 500, 100  # The shortest loud stretch that is worth listing, and the longest lull in one.


@dataclass(frozen=True)
class Levels:
    """A recording's variance and chance of speech, each (frames,) at 10 ms. The chances may be absent."""

    power: np.ndarray
    speech: np.ndarray | None

    @property
    def seconds(self) -> float:
        """The recording's length."""
        return len(self.power) * FRAME_SECONDS

    def within(self, start: float, end: float) -> "Levels":
        """The part from `start` to `end`, in seconds."""
        frames = slice(round(start / FRAME_SECONDS), round(min(end, self.seconds) / FRAME_SECONDS))
        return Levels(self.power[frames], None if self.speech is None else self.speech[frames])

    def is_speech(self) -> np.ndarray:
        """Whether each frame lies in a stretch of speech, (frames,). Without the chances, none does."""
        found = np.zeros(len(self.power), bool)
        for start, end in [] if self.speech is None else _heard(self.speech):
            found[start:end] = True
        return found

    def why_empty(self) -> str:
        """The reason why `cut` gives nothing."""
        if self.seconds < MIN_SECONDS:
            return f"shorter than {MIN_SECONDS:g} seconds"
        if self.power.max() <= _SILENT_POWER:
            return "silent"
        return NO_SPEECH


def in_minutes(blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """The same 16 kHz samples in blocks of a minute, and then the rest."""
    held = [np.zeros(0, np.float32)]
    for block in blocks:
        held.append(block)
        while sum(map(len, held)) >= _MINUTE:
            joined = np.concatenate(held)
            yield joined[:_MINUTE]
            held = [joined[_MINUTE:]]
    yield np.concatenate(held)


def _runs(is_wanted: np.ndarray, longest_gap: int) -> list[np.ndarray]:
    """The numbers of the wanted frames, divided wherever two are further apart than `longest_gap`."""
    frames = np.flatnonzero(is_wanted)
    return np.split(frames, np.flatnonzero(np.diff(frames) > longest_gap) + 1)


def _heard(speech: np.ndarray) -> list[tuple[int, int]]:
    """The stretches of speech between pauses, in frames."""
    runs = _runs(speech >= _SPEECH, _PAUSE)
    return [(int(run[0]), int(run[-1]) + 1) for run in runs if len(run) * FRAME_SECONDS >= MIN_SECONDS]


def _chances(samples: np.ndarray) -> np.ndarray:
    return speech_probabilities(samples)[np.arange(len(samples) // _FRAME) * _FRAME // WINDOW]


def _is_lone_word(chances: np.ndarray, power: np.ndarray, start: int, end: int) -> bool:
    """Whether a stretch is likely speech for longer than a knock, and stands 10 dB over what is near."""
    peak = power[start:end].max()
    likely = (chances[start:end] >= _LIKELY) & (power[start:end] > _AUDIBLE * peak)
    before, after = power[: max(start - _MARGIN, 0)][-_WARM_UP:], power[end + _MARGIN :][:_WARM_UP]
    return bool(likely.sum() >= _LIKELY_FOR and np.append(before, after).max(initial=0) < 0.1 * peak)


def _checked_chances(samples: np.ndarray, power: np.ndarray, after_speech: bool) -> np.ndarray:
    """The chance of speech in each frame, which is 0 where the detector was only startled.

    It takes the onset of any new sound, such as music or knocks, for speech. So a stretch of which it is
    not sure is played to it again, once it has heard that sound for two seconds. It may tire of a word that
    is repeated so, and a lone word is therefore spared. So is what may be the rest of a stretch that the
    minute's edge divides: at its end, and at its start if it comes `after_speech`.
    """
    chances = _chances(samples)
    for start, end in _heard(chances):
        if (after_speech and start <= _PAUSE) or end > _MINUTE // _FRAME - _PAUSE:
            continue
        if (chances[start:end] >= _SURE).sum() < _SURE_FOR and not _is_lone_word(chances, power, start, end):
            warm_up = np.resize(samples[start * _FRAME :], _WARM_UP * _FRAME)
            again = _chances(np.concatenate([warm_up, samples[start * _FRAME : end * _FRAME]]))
            if (again[_WARM_UP:] >= _LIKELY).sum() < _SURE_FOR:
                chances[start:end] = 0
    return chances


def measure(blocks: Iterable[np.ndarray], vad: bool, checked: bool = True) -> Levels:
    """Compute the levels of a stream of 16 kHz samples, holding one minute of it at a time.

    With `vad`, the speech detector runs too. Unless `checked`, its first answer stands.
    """
    powers, speech = [], list[np.ndarray]()
    for samples in in_minutes(blocks):
        frames = len(samples) // _FRAME
        powers.append(samples[: frames * _FRAME].reshape(-1, _FRAME).var(axis=1))
        if vad and frames:
            after_speech = bool(speech and speech[-1][-_PAUSE:].max() >= _SPEECH)
            speech.append(
                _checked_chances(samples, powers[-1], after_speech) if checked else _chances(samples)
            )
    return Levels(np.concatenate(powers), np.concatenate(speech) if speech else None)


def _between_pauses(speech: np.ndarray) -> list[tuple[int, int]]:
    """Stretches of speech with a margin, which ends halfway to the next one at the latest."""
    spans = _heard(speech)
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


def _without_idle(levels: Levels, stretches: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """All of a short recording but what lies around its stretches of speech and is long, or loud."""
    if not stretches:
        return []
    audible, edges = _AUDIBLE * levels.power[levels.is_speech()].mean(), [0]
    for (_, start), (end, _) in pairwise([(0, 0), *stretches, (len(levels.power), 0)]):
        if end - start > _IDLE_QUIET or (
            end - start > _IDLE_AUDIBLE and levels.power[start:end].mean() > audible
        ):
            edges += [start, end]
    return list(zip(edges[::2], [*edges[1::2], len(levels.power)], strict=True))


def cut(levels: Levels) -> list[Span]:
    """Cut a recording into utterances, each a (start, end) in seconds.

    One of up to MAX_SECONDS is not cut at its pauses, and as a rule stays whole. One that is silent, or in
    which the detector has found no speech, gives nothing.
    """
    pieces = [(0, len(levels.power))] if levels.speech is None else _between_pauses(levels.speech)
    if levels.seconds > MAX_SECONDS:
        pieces = [piece for start, end in pieces for piece in _shortened(levels, start, end)]
    elif levels.speech is not None:
        pieces = _without_idle(levels, pieces)
    return [
        (start * FRAME_SECONDS, end * FRAME_SECONDS)
        for start, end in pieces
        if (end - start) * FRAME_SECONDS >= MIN_SECONDS and levels.power[start:end].max() > _SILENT_POWER
    ]


def passed_over(levels: Levels, kept: Sequence[Span]) -> list[Span]:
    """The long stretches outside the `kept` spans that are audible, and 10 dB over the background."""
    is_kept = np.zeros(len(levels.power), bool)
    for start, end in kept:
        is_kept[round(start / FRAME_SECONDS) : round(end / FRAME_SECONDS)] = True
    least = max(_AUDIBLE * levels.power[is_kept].mean(), 10 * np.quantile(levels.power, 0.02))
    runs = _runs(~is_kept & (levels.power > least), _BREATH)
    return [
        (run[0] * FRAME_SECONDS, run[-1] * FRAME_SECONDS)
        for run in runs
        if len(run) > _BREATH and run[-1] - run[0] >= _NOTABLE
    ]
