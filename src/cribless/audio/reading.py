"""Any recording as a stream of 16 kHz mono blocks, so that memory does not grow with its length."""

import wave
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path

import av
import numpy as np
import soxr
from av.container import InputContainer

from cribless.audio.decoding import Source as Source
from cribless.audio.decoding import Track, opened, stated_length
from cribless.audio.decoding import UnreadableAudio as UnreadableAudio
from cribless.audio.endings import is_cut_off as is_cut_off
from cribless.audio.segment import Levels, measure
from cribless.audio.vad import SAMPLE_RATE as SAMPLE_RATE
from cribless.errors import InputError
from cribless.files import atomic

_HEAD_SAMPLES = 1 << 23  # Of all the channels. The start that is held while it is decided how to mix them.


def stated_seconds(source: Source) -> float:
    """The length that a file's header gives, without decoding it; 0 if there is none."""
    try:
        with opened(source) as container:
            return stated_length(container)
    except UnreadableAudio:
        return 0.0


def _finite(block: np.ndarray) -> np.ndarray:
    return block if np.isfinite(block).all() else np.nan_to_num(block, posinf=0, neginf=0)


def _covariance(blocks: Iterable[np.ndarray]) -> np.ndarray:
    return np.sum([block @ block.T for block in map(_finite, blocks)], axis=0)


def _mixing_weights(covariance: np.ndarray) -> np.ndarray:
    """Equal weights, signed so that channels in opposite phase add up and do not cancel."""
    loudest = covariance.diagonal().argmax()
    return np.where(covariance[loudest] < 0, -1, 1).astype(np.float32) / len(covariance)


def _shows_phase(covariance: np.ndarray) -> bool:
    """Whether each channel is clearly like the loudest or its opposite, or else is too faint to matter."""
    power, loudest = covariance.diagonal().astype(np.float64), covariance.diagonal().argmax()
    is_clear = np.abs(covariance[loudest]) > 0.3 * np.sqrt(power * power[loudest])
    return bool((is_clear | (power < 1e-4 * power[loudest])).all())


def _mixed(
    source: Source, number: int, blocks: Iterator[tuple[np.ndarray, int]]
) -> Iterator[tuple[np.ndarray, int]]:
    """A track's blocks in mono. It is decoded again only if its start does not show how to mix it."""
    head, size = [], 0
    for block, rate in blocks:
        head.append((block, rate))
        if len(block) == 1 or (size := size + block.size) >= _HEAD_SAMPLES:
            break
    if not head:
        raise UnreadableAudio(source, "holds no sound that can be decoded")
    covariance = _covariance(block for block, _ in head)
    if size >= _HEAD_SAMPLES and not _shows_phase(covariance):
        with opened(source) as container:
            covariance = _covariance(block for block, _ in Track(source, container, number).blocks([]))
    weights = _mixing_weights(covariance)
    for block, rate in chain(head, blocks):
        yield _finite(block)[0] if len(block) == 1 else weights @ _finite(block), rate


def _resampled(
    source: Source, container: InputContainer, number: int, faults: list[str]
) -> Iterator[np.ndarray]:
    resampler = None
    for samples, rate in _mixed(source, number, Track(source, container, number).blocks(faults)):
        resampler = resampler or soxr.ResampleStream(rate, SAMPLE_RATE, 1)
        yield resampler.resample_chunk(samples)
    if resampler:
        yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)


def _track(source: Source, number: int, faults: list[str]) -> Iterator[np.ndarray]:
    """Each track has the file to itself, so that none waits in memory for another's packets."""
    with opened(source) as container:
        yield from _resampled(source, container, number, faults)


def is_readable(source: Source) -> bool:
    """Whether the start of any sound track can be decoded."""
    with suppress(UnreadableAudio), opened(source) as container:
        for number in range(len(container.streams.audio)):
            with suppress(UnreadableAudio):
                next(_track(source, number, []))
                return True
    return False


def _all_tracks(source: Source, numbers: list[int], faults: list[str]) -> Iterator[np.ndarray]:
    """The tracks' mix. Each is first decoded alone, to find its speech."""
    from cribless.audio import tracks  # SciPy is slow to load, and most files have one track.

    levels: dict[int, Levels] = {}
    for number in numbers:
        own: list[str] = []
        try:
            levels[number] = measure(_track(source, number, own), vad=True)
        except UnreadableAudio as error:
            if not levels and number == numbers[-1]:
                raise
            own.append(error.reason)
        faults += [f"sound track {number + 1}: {fault}" for fault in own]
    weights = tracks.track_weights(levels, faults)
    yield from tracks.summed([_track(source, number, []) for number in weights], list(weights.values()))


def stream(
    source: Source, faults: list[str] | None = None, stated: list[float] | None = None
) -> Iterator[np.ndarray]:
    """Decode a recording, with all its sound tracks, into blocks of 16 kHz mono samples from -1 to 1.

    Lost sound becomes silence. By the end, `faults` has a phrase for each kind of damage, with its places.
    The length that the header gives is added to `stated` before the first block.
    """
    faults = [] if faults is None else faults
    with opened(source) as container:
        if stated is not None:
            stated.append(stated_length(container))
        is_default = [av.stream.Disposition.default in track.disposition for track in container.streams.audio]
        if len(is_default) == 1:
            yield from _resampled(source, container, 0, faults)
        else:
            yield from _all_tracks(
                source, sorted(range(len(is_default)), key=lambda n: not is_default[n]), faults
            )


def from_array(samples: np.ndarray, rate: float) -> np.ndarray:
    """Convert floats or integers at `rate` hertz to 16 kHz mono. Of two axes, the shorter is the channels."""
    if samples.ndim not in (1, 2) or samples.dtype.kind not in "fiu":
        raise InputError(f"Give samples as numbers on one axis or two, not {samples.dtype} {samples.shape}.")
    if not samples.size:
        return np.zeros(0, np.float32)
    channels = np.atleast_2d(samples.T if len(samples) > samples.shape[-1] else samples).astype(np.float32)
    if samples.dtype.kind != "f":
        channels = channels / 2.0 ** (8 * samples.itemsize - 1) - (samples.dtype.kind == "u")
    return soxr.resample(_mixing_weights(_covariance([channels])) @ _finite(channels), rate, SAMPLE_RATE)


def read_spans(source: Source, spans: Sequence[tuple[float, float]]) -> Iterator[np.ndarray]:
    """Yield the 16 kHz samples of each (start, end) in seconds. The spans must be sorted by their starts."""
    blocks = stream(source)
    held, offset = np.zeros(0, np.float32), 0
    for start, end in spans:
        first, last = round(start * SAMPLE_RATE), end * SAMPLE_RATE
        while offset + len(held) < last and (block := next(blocks, None)) is not None:
            passed = min(first - offset, len(held))
            held, offset = np.concatenate([held[passed:], block]), offset + passed
        yield held[first - offset : round(min(last - offset, len(held)))]


def write_wav(path: Path, samples: np.ndarray, rate: int = SAMPLE_RATE) -> None:
    """Write mono samples, from -1 to 1, as 16-bit PCM."""
    with atomic(path) as scratch, wave.open(str(scratch), "wb") as file:
        file.setparams((1, 2, rate, 0, "NONE", ""))
        file.writeframes((samples.clip(-1, 1) * 32767).astype("<i2").tobytes())
