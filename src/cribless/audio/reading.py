"""Any recording as a stream of 16 kHz mono blocks, so that memory does not grow with its length."""

import io
import math
import wave
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

import av
import numpy as np
import soxr
from av.container import InputContainer

from cribless.errors import InputError
from cribless.files import atomic

SAMPLE_RATE = 16000
Source = Path | bytes
_BLOCK = 1 << 15
_SCALES = {"flt": 1.0, "s16": 2.0**-15, "s32": 2.0**-31}  # The usual formats, which need no converter.
# Recorders write tags in any encoding. PyAV takes those by itself from version 19, which has no such option.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
_HEAD_SAMPLES = 1 << 23  # Of all the channels. The start that is held while it is decided how to mix them.
_GAP = 0.2  # Seconds. The times of Ogg's packets are exact to less than this.
_FAINT_POWER = 1e-7  # -70 dB, which is well above what counts as silence.


class UnreadableAudio(InputError):
    """A recording that cannot be decoded. `reason` is short, for the list of skipped files."""

    def __init__(self, source: Source, reason: str) -> None:
        name = source if isinstance(source, Path) else "The output of a command in wav.scp"
        super().__init__(f"{name}: {reason}. Convert it to WAV, or leave it out.")
        self.reason = reason


@contextmanager
def _opened(source: Source) -> Iterator[InputContainer]:
    if isinstance(source, Path) and not (source.is_file() and source.stat().st_size):
        raise UnreadableAudio(source, "empty" if source.is_file() else "missing, or not a plain file")
    file = str(source.absolute()) if isinstance(source, Path) else io.BytesIO(source)
    try:
        # A playlist among the recordings must not make FFmpeg open anything but files.
        with av.open(file, "r", options={"protocol_whitelist": "file"}, **_ANY_TAGS) as container:
            if not container.streams.audio:
                raise UnreadableAudio(source, "holds no sound")
            yield container
    except (av.FFmpegError, ValueError) as error:
        raise UnreadableAudio(
            source, f"not readable as audio ({getattr(error, 'strerror', error)})"
        ) from None


def _stated(container: InputContainer) -> float:
    return (container.duration or 0) / av.time_base


def stated_seconds(source: Source) -> float:
    """The length that a file's header gives, without decoding it; 0 if there is none."""
    try:
        with _opened(source) as container:
            return _stated(container)
    except UnreadableAudio:
        return 0.0


def intact_opus_samples(path: Path, most_seconds: float) -> int:
    """The length at 16 kHz of a short Opus clip that is whole and not silent; or 0 if decoding must tell.

    Ogg's pages have checksums and times, so damage shows as a gap. Only the first sound is decoded.
    """
    with suppress(UnreadableAudio), _opened(path) as container:
        track = container.streams.audio[0]
        header = track.codec_context.extradata or b""
        is_opus = container.format.name == "ogg" and header.startswith(b"OpusHead")
        if is_opus and len(container.streams) == 1 and 0 < _stated(container) <= most_seconds:
            end, has_sound = track.start_time or 0, False
            samples = -int.from_bytes(header[10:12], "little")  # The decoder skips so many at the start.
            for packet in filter(lambda packet: packet.size, container.demux(track)):
                if (
                    packet.pts is None
                    or not packet.duration
                    or abs(packet.pts - end) > _GAP * track.codec_context.sample_rate
                ):
                    return 0
                end, samples = packet.pts + packet.duration, samples + packet.duration
                has_sound = has_sound or any(f.to_ndarray().var() > _FAINT_POWER for f in packet.decode())
            return round(samples * SAMPLE_RATE / track.codec_context.sample_rate) * has_sound
    return 0


def is_cut_off(path: Path, stated: float, decoded: float) -> bool:
    """Whether the header promises more seconds. FFmpeg quietly corrects that of a WAV file, so it is read."""
    with path.open("rb") as file:
        head = file.read(8)
    if head[:4] == b"RIFF":  # A file written to a pipe has a huge size, for "unknown".
        return path.stat().st_size < int.from_bytes(head[4:], "little") < 0x7FFF0000
    return decoded < 0.9 * stated - 0.5


def _frames(container: InputContainer, faults: list[float]) -> Iterator[av.AudioFrame | float]:
    """The sound; and seconds of silence where it is damaged or starts after the picture, to keep times."""
    track = container.streams.audio[0]
    unit = float(track.time_base or 0)
    yield (track.start_time or 0) * unit - (container.start_time or 0) / av.time_base
    is_ogg, end = container.format.name == "ogg", math.inf
    try:
        for packet in container.demux(track):
            if is_ogg and packet.pts is not None:  # FFmpeg passes over a damaged page without a word.
                if _GAP < (gap := (packet.pts - end) * unit) < _stated(container):
                    faults.append(gap)
                    yield gap
                end = packet.pts + (packet.duration or 0)
            try:
                yield from packet.decode()
            except av.InvalidDataError:
                faults.append((packet.duration or 0) * unit)
                yield faults[-1]
    except av.InvalidDataError:
        faults.append(0.0)


def _as_floats(block: av.AudioFrame, first: av.AudioFrame) -> Iterator[np.ndarray]:
    """A block as (channels, samples) floats, with the channels and the sample rate of `first`."""
    is_alike = (block.layout.name, block.sample_rate) == (first.layout.name, first.sample_rate)
    if is_alike and (scale := _SCALES.get(block.format.packed.name)):
        samples = block.to_ndarray()
        samples = samples if block.format.is_planar else samples.reshape(block.samples, -1).T
        yield np.multiply(samples, scale, dtype=np.float32, order="C")
    else:
        converter = av.AudioResampler("fltp", first.layout, first.sample_rate)
        yield from (part.to_ndarray() for part in (*converter.resample(block), *converter.resample(None)))


def _decode(
    source: Source, faults: list[float], stated: list[float] | None = None
) -> Iterator[tuple[np.ndarray, int]]:
    """Blocks of (channels, samples) floats, all with the first frame's channels and sample rate."""
    with _opened(source) as container:
        if stated is not None:
            stated.append(_stated(container))
        # A codec's frames are short, so they are gathered before anything is done with them.
        held, setup, silence = av.AudioFifo(), None, 0.0
        first: av.AudioFrame | None = None

        def taken(samples: int) -> Iterator[tuple[np.ndarray, int]]:
            while first and held.samples and (block := held.read(samples)):
                yield from ((floats, first.sample_rate) for floats in _as_floats(block, first))

        for frame in _frames(container, faults):
            if isinstance(frame, float):
                silence += max(frame, 0.0)
                continue
            first = first or frame
            # Files that were joined end to end may change their form on the way.
            form = (frame.format.name, frame.layout.name, frame.sample_rate)
            if silence or form != setup:
                yield from taken(0)
                for left in range(round(silence * first.sample_rate), 0, -_BLOCK):
                    yield (
                        np.zeros((first.layout.nb_channels, min(left, _BLOCK)), np.float32),
                        first.sample_rate,
                    )
                held, setup, silence = av.AudioFifo(), form, 0.0
            frame.pts = None  # Else the queue refuses a gap between frames.
            held.write(frame)
            if held.samples >= _BLOCK:
                yield from taken(_BLOCK)
        yield from taken(0)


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


def _mixed(source: Source, blocks: Iterator[tuple[np.ndarray, int]]) -> Iterator[tuple[np.ndarray, int]]:
    """The blocks in mono. A recording is decoded again only if its start does not show how to mix it."""
    head, size = [], 0
    for block, rate in blocks:
        head.append((block, rate))
        if len(block) == 1 or (size := size + block.size) >= _HEAD_SAMPLES:
            break
    if not head:
        raise UnreadableAudio(source, "holds no sound")
    covariance = _covariance(block for block, _ in head)
    if size >= _HEAD_SAMPLES and not _shows_phase(covariance):
        covariance = _covariance(block for block, _ in _decode(source, []))
    weights = _mixing_weights(covariance)
    for block, rate in chain(head, blocks):
        yield _finite(block)[0] if len(block) == 1 else weights @ _finite(block), rate


def stream(
    source: Source,
    faults: list[float] | None = None,
    stated: list[float] | None = None,
    rough_up_to: float = 0.0,
) -> Iterator[np.ndarray]:
    """Decode a recording into blocks of 16 kHz mono samples, (samples,), from -1 to 1.

    A damaged stretch becomes silence, and its length in seconds is added to `faults`. The length that the
    header gives is added to `stated`. If that is at most `rough_up_to` seconds, the resampling is quick and
    rough, which is enough to measure levels.
    """
    resampler, stated = None, [] if stated is None else stated
    for samples, rate in _mixed(source, _decode(source, [] if faults is None else faults, stated)):
        quality = "QQ" if 0 < stated[-1] <= rough_up_to else "HQ"
        resampler = resampler or soxr.ResampleStream(rate, SAMPLE_RATE, 1, quality=quality)
        yield resampler.resample_chunk(samples)
    if resampler:
        yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)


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
