"""Mixing a film's sound tracks so that what is said on any of them is heard, and heard once."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
from scipy import fft, ndimage

from cribless.audio.segment import Levels, in_minutes

_MAX_GAIN = 10.0
_FAINT = 0.25  # Of a track's usual peaks. A voice from across the room is under this.
_ALIKE, _UNLIKE = 0.7, 0.3  # Correlations of two tracks' syllables.
# The constants below are in frames.
_SYLLABLE, _PHRASE = 25, 50
_MAX_DELAY = 1000


@dataclass(frozen=True)
class _Outline:
    """A track's amplitude as a share of `peak`, and where it counts as speech; each (frames,)."""

    amplitude: np.ndarray
    speech: np.ndarray
    peak: float

    @classmethod
    def of(cls, power: np.ndarray, speech: np.ndarray, frames: int) -> "_Outline":
        amplitude, rest = np.sqrt(power), (0, frames - len(power))
        peak = max(float(np.percentile(amplitude[speech], 95)), 1e-9)
        return cls(np.pad(amplitude / peak, rest), np.pad(speech, rest), peak)

    def syllables(self) -> np.ndarray:
        """The quick changes of the amplitude, which only the same speech shares."""
        return self.amplitude - ndimage.uniform_filter1d(self.amplitude, _SYLLABLE)

    def loud(self) -> np.ndarray:
        return self.speech & (self.amplitude > _FAINT)


def _likeness(track: _Outline, other: _Outline) -> tuple[float, int]:
    """The best correlation of `track`'s speech with `other`, and the frames by which `other` is later."""
    own, others = track.syllables() * track.speech, other.syllables()
    size = fft.next_fast_len(len(own) + _MAX_DELAY, real=True)
    products = fft.irfft(fft.rfft(others, size) * fft.rfft(own, size).conj(), size)
    delays = np.arange(-_MAX_DELAY, _MAX_DELAY + 1)
    delay = int(delays[products[delays].argmax()])
    met = ndimage.shift(others, -delay, order=0) * track.speech
    return float(own @ met / max(float(np.linalg.norm(own) * np.linalg.norm(met)), 1e-9)), delay


def _is_within(track: _Outline, other: _Outline) -> bool:
    """Whether `other` has all of `track`'s speech, perhaps with a delay."""
    likeness, delay = _likeness(track, other)
    met = ndimage.maximum_filter1d(ndimage.shift(other.amplitude, -delay, order=0), 5)
    missing = track.speech & (track.amplitude > _FAINT**2) & (met < _FAINT * track.amplitude)
    return likeness > _ALIKE and missing.sum() < _SYLLABLE


def _talks_over(track: _Outline, other: _Outline) -> bool:
    """Whether most of each track's speech falls on other speech in the other, as a dubbing's does."""
    own, others = (ndimage.maximum_filter1d(t.loud(), _PHRASE) for t in (track, other))
    return (own & others).sum() > 0.6 * max(own.sum(), others.sum()) and _likeness(track, other)[0] < _UNLIKE


def track_weights(tracks: Mapping[int, Levels], faults: list[str]) -> dict[int, float]:
    """The weight in the mix of each track that adds speech. Of two that clash, the one given first is taken.

    A track without speech is left out, unless none has any, and so is a copy of another. One that talks over
    another throughout would make both unintelligible: it is left out too, and named in `faults`.
    """
    masks = {n: mask for n, levels in tracks.items() if (mask := levels.is_speech()).any()}
    has_speech, frames = bool(masks), max(len(levels.power) for levels in tracks.values())
    if not has_speech:  # It may be song, so all that is within 40 dB of the loudest counts.
        floor = 1e-4 * max(levels.power.max(initial=0) for levels in tracks.values())
        masks = {n: mask for n, levels in tracks.items() if (mask := levels.power > floor).any()}
    kept = {n: _Outline.of(tracks[n].power, mask, frames) for n, mask in masks.items()}
    for n in reversed(masks):
        if any(_is_within(kept[n], other) for m, other in kept.items() if m != n):
            del kept[n]
    taken: dict[int, _Outline] = {}
    for n, track in kept.items():
        if has_speech and (rivals := [m for m, other in taken.items() if _talks_over(track, other)]):
            faults.append(
                f"sound track {n + 1} is left out, since it talks over track {rivals[0] + 1} throughout; "
                "save it as a file of its own"
            )
        else:
            taken[n] = track
    loudest = max((track.peak for track in taken.values()), default=0.0)
    weights = {n: min(loudest / track.peak, _MAX_GAIN) / len(taken) for n, track in taken.items()}
    return weights or {next(iter(tracks)): 1.0}


def summed(streams: list[Iterator[np.ndarray]], weights: list[float]) -> Iterator[np.ndarray]:
    """The weighted sum of streams of 16 kHz samples, which is as long as the longest."""
    for parts in zip_longest(*map(in_minutes, streams), fillvalue=np.zeros(0, np.float32)):
        total = np.zeros(max(map(len, parts)), np.float32)
        for part, weight in zip(parts, weights, strict=True):
            total[: len(part)] += weight * part
        yield total
