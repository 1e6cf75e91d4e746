"""Any recording as a stream of 16 kHz mono blocks, so that memory does not grow with its length."""

import io
import subprocess
import wave
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import av
import numpy as np
import soxr
from av.container import InputContainer

from cribless.errors import InputError
from cribless.files import atomic

SAMPLE_RATE = 16000
Source = Path | bytes
_BLOCK = 1 << 15


class UnreadableAudio(InputError):
    """A recording that cannot be decoded. `reason` is short, for the list of skipped files."""

    def __init__(self, source: Source, reason: str) -> None:
        name = source if isinstance(source, Path) else "The output of a command in wav.scp"
        super().__init__(f"{name}: {reason}. Convert it to WAV, or leave it out.")
        self.reason = reason


def open_source(entry: str) -> Source:
    """What an entry of `wav.scp` stands for: a file, or the output of a command that ends in `|`."""
    if not entry.endswith("|"):
        return Path(entry)
    done = subprocess.run(["bash", "-o", "pipefail", "-c", entry[:-1]], stdout=subprocess.PIPE, check=False)
    if done.returncode:
        raise InputError(f"The command '{entry}' in wav.scp failed. Run it by hand to see why.")
    return done.stdout


@contextmanager
def _opened(source: Source) -> Iterator[InputContainer]:
    if isinstance(source, Path) and not (source.is_file() and source.stat().st_size):
        raise UnreadableAudio(source, "empty" if source.is_file() else "missing, or not a plain file")
    file = str(source.absolute()) if isinstance(source, Path) else io.BytesIO(source)
    try:
        # A playlist among the recordings must not make FFmpeg open anything but files.
        with av.open(
            file, "r", options={"protocol_whitelist": "file"}, metadata_errors="ignore"
        ) as container:
            if not container.streams.audio:
                raise UnreadableAudio(source, "holds no sound")
            yield container
    except (av.FFmpegError, ValueError) as error:
        raise UnreadableAudio(
            source, f"not readable as audio ({getattr(error, 'strerror', error)})"
        ) from None


def stated_seconds(source: Source) -> float:
    """The length that a file's header gives, without decoding it; 0 if there is none."""
    try:
        with _opened(source) as container:
            return (container.duration or 0) / av.time_base
    except UnreadableAudio:
        return 0.0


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
    try:
        for packet in container.demux(track):
            try:
                yield from packet.decode()
            except av.InvalidDataError:
                faults.append((packet.duration or 0) * unit)
                yield faults[-1]
    except av.InvalidDataError:
        faults.append(0.0)


def _decode(source: Source, faults: list[float]) -> Iterator[tuple[np.ndarray, int]]:
    """Blocks of (channels, samples) floats, all with the first frame's channels and sample rate."""
    with _opened(source) as container:
        converter: av.AudioResampler | None = None
        first, setup, silence = None, None, 0.0

        def drained() -> Iterator[tuple[np.ndarray, int]]:
            for block in converter.resample(None) if converter else ():
                yield block.to_ndarray(), block.sample_rate

        for frame in _frames(container, faults):
            if isinstance(frame, float):
                silence += max(frame, 0.0)
                continue
            first = first or frame
            # Files that were joined end to end may change their form on the way.
            form = (frame.format.name, frame.layout.name, frame.sample_rate)
            if not converter or silence or form != setup:
                yield from drained()
                rate, setup = first.sample_rate, form
                converter = av.AudioResampler("fltp", first.layout, rate, frame_size=_BLOCK)
                for left in range(round(silence * rate), 0, -_BLOCK):
                    yield np.zeros((first.layout.nb_channels, min(left, _BLOCK)), np.float32), rate
                silence = 0.0
            for block in converter.resample(frame):
                yield block.to_ndarray(), block.sample_rate
        yield from drained()


def _finite(block: np.ndarray) -> np.ndarray:
    return block if np.isfinite(block).all() else np.nan_to_num(block, posinf=0, neginf=0)


def _mixing_weights(blocks: Iterable[np.ndarray]) -> np.ndarray:
    """Equal weights, signed so that channels in opposite phase add up and do not cancel."""
    covariance = np.sum([block @ block.T for block in map(_finite, blocks)], axis=0)
    loudest = covariance.diagonal().argmax()
    return np.where(covariance[loudest] < 0, -1, 1).astype(np.float32) / len(covariance)


def stream(source: Source, faults: list[float] | None = None) -> Iterator[np.ndarray]:
    """Decode a recording into blocks of 16 kHz mono samples, (samples,), from -1 to 1.

    A damaged stretch becomes silence, and its length in seconds is added to `faults`.
    """
    resampler, weights = None, np.ones(1, np.float32)
    for block, rate in _decode(source, [] if faults is None else faults):
        if resampler is None:
            resampler = soxr.ResampleStream(rate, SAMPLE_RATE, 1)
            if len(block) > 1:
                weights = _mixing_weights(block for block, _ in _decode(source, []))
        yield resampler.resample_chunk(weights @ _finite(block))
    if resampler is None:
        raise UnreadableAudio(source, "holds no sound")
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
    return soxr.resample(_mixing_weights([channels]) @ _finite(channels), rate, SAMPLE_RATE)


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
