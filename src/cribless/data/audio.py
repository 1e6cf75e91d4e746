"""Any recording as a stream of 16 kHz mono blocks, so that memory does not grow with its length."""

import io
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path

import av
import numpy as np
import soxr

from cribless.errors import InputError

SAMPLE_RATE = 16000
Source = Path | bytes


class UnreadableAudio(InputError):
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


def _decode(source: Source) -> Iterator[tuple[np.ndarray, int]]:
    """Blocks of (channels, samples) floats, each with its sample rate."""
    file = str(source.absolute()) if isinstance(source, Path) else io.BytesIO(source)
    try:
        # A playlist among the recordings must not make FFmpeg open anything but files.
        with av.open(
            file, "r", options={"protocol_whitelist": "file"}, metadata_errors="ignore"
        ) as container:
            if not container.streams.audio:
                raise UnreadableAudio(source, "holds no sound")
            to_float = av.AudioResampler(format="fltp", frame_size=1 << 15)
            for frame in container.decode(audio=0):
                for block in to_float.resample(frame):
                    yield block.to_ndarray(), block.sample_rate
            for block in to_float.resample(None):
                yield block.to_ndarray(), block.sample_rate
    except (av.FFmpegError, ValueError) as error:
        raise UnreadableAudio(
            source, f"not readable as audio ({getattr(error, 'strerror', error)})"
        ) from None


def _mixing_weights(source: Source) -> np.ndarray:
    """Equal weights, signed so that channels in opposite phase add up and do not cancel."""
    covariance = np.sum([block @ block.T for block, _ in _decode(source)], axis=0)
    loudest = covariance.diagonal().argmax()
    return np.where(covariance[loudest] < 0, -1, 1).astype(np.float32) / len(covariance)


def stream(source: Source) -> Iterator[np.ndarray]:
    resampler, weights = None, np.ones(1, np.float32)
    for block, rate in _decode(source):
        if resampler is None:
            resampler = soxr.ResampleStream(rate, SAMPLE_RATE, 1)
            if len(block) > 1:
                weights = _mixing_weights(source)
        yield resampler.resample_chunk(np.nan_to_num(weights @ block, posinf=0, neginf=0))
    if resampler is None:
        raise UnreadableAudio(source, "holds no sound")
    yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)


def read_spans(source: Source, spans: Sequence[tuple[float, float]]) -> Iterator[np.ndarray]:
    """The samples of each (start, end) in seconds, in one pass. Spans come in order of their starts."""
    blocks = stream(source)
    held, offset = np.zeros(0, np.float32), 0
    for start, end in spans:
        first, last = round(start * SAMPLE_RATE), end * SAMPLE_RATE
        while offset + len(held) < last and (block := next(blocks, None)) is not None:
            passed = min(first - offset, len(held))
            held, offset = np.concatenate([held[passed:], block]), offset + passed
        yield held[first - offset : round(min(last - offset, len(held)))]
