"""Copies of speech as other speakers, rooms and recorders would give it. The distortions are simulated."""

import hashlib
from dataclasses import dataclass

import av
import numpy as np
import soxr

from cribless.audio.reading import SAMPLE_RATE
from cribless.audio.segment import MIN_SECONDS
from cribless.errors import InputError

# The chance that an utterance gets each distortion, and the range that its strength is drawn from.
_REVERBERANT, _NOISY, _CODED = 0.5, 0.6, 0.4
_DECAY_SECONDS = (0.15, 0.9)  # For the echoes to fall by 60 dB.
_DIRECT_DB = (-4.0, 10.0)  # The direct sound over the echoes.
_SIGNAL_DB = (5.0, 25.0)  # The speech over the noise.
_PEAK_DB = (-24.0, -1.0)
_BIT_RATES = (8000, 12000, 16000, 24000)
_SPEED_SPREAD = 0.05


def _scaled(sound: np.ndarray, power: float) -> np.ndarray:
    return sound * np.sqrt(power / max(np.square(sound).mean(), 1e-20))


def reverberated(samples: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Convolve 16 kHz samples with a random room, whose echoes are exponentially decaying white noise."""
    length = round(random.uniform(*_DECAY_SECONDS) * SAMPLE_RATE)
    response = random.standard_normal(length, np.float32) * np.logspace(0, -3, length, dtype=np.float32)
    response = _scaled(response, 10 ** (-random.uniform(*_DIRECT_DB) / 10) / length)
    response[0] = 1.0
    from scipy import fft  # It is slow to load, and most features are not augmented.

    size = fft.next_fast_len(len(samples) + length, real=True)
    return fft.irfft(fft.rfft(samples, size) * fft.rfft(response, size), size)[: len(samples)]


def with_noise(samples: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Steady noise between white and brown; or babble, which is the speech itself backwards, many times."""
    if random.random() < 0.3:
        noise = np.sum([np.roll(samples[::-1], shift) for shift in random.integers(len(samples), size=6)], 0)
    else:
        from scipy import fft  # It is slow to load, and most features are not augmented.

        size = fft.next_fast_len(len(samples), real=True)
        slope = np.maximum(fft.rfftfreq(size, 1 / SAMPLE_RATE), 60) ** -random.random()
        noise = fft.irfft(fft.rfft(random.standard_normal(size)) * slope, size)[: len(samples)]
    return samples + _scaled(noise, np.square(samples).mean() * 10 ** (-random.uniform(*_SIGNAL_DB) / 10))


def through_codec(samples: np.ndarray, bit_rate: int) -> np.ndarray:
    """Coded as Opus and decoded again. At the lowest rates it keeps only a telephone's band."""
    encoder, decoder = av.AudioCodecContext.create("libopus", "w"), av.AudioCodecContext.create("opus", "r")
    encoder.sample_rate, encoder.layout, encoder.format = SAMPLE_RATE, "mono", "flt"
    encoder.bit_rate, encoder.options = bit_rate, {"compression_level": "1"}
    frame = av.AudioFrame.from_ndarray(samples[None].astype(np.float32), "flt", "mono")
    frame.sample_rate, frame.pts = SAMPLE_RATE, 0
    packets = [*encoder.encode(frame), *encoder.encode(None)]
    decoder.extradata = encoder.extradata
    frames = [frame for packet in packets for frame in decoder.decode(packet)]
    decoded = np.concatenate([frame.to_ndarray()[0] for frame in frames])
    return soxr.resample(decoded, frames[0].sample_rate, SAMPLE_RATE)[: len(samples)]


@dataclass(frozen=True)
class Augmentation:
    """Speed perturbation (Ko et al., 2015). A `seed` other than 0 adds random distortions, and varies it."""

    speed: float = 1.0
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0.5 <= self.speed <= 2:
            raise InputError(f"--speed is {self.speed:g}. Give a factor from 0.5 to 2, such as 1.1.")

    def applied(self, name: str, samples: np.ndarray) -> np.ndarray:
        """The result depends only on the utterance and its name, so its features can be cached."""
        random = np.random.default_rng(list(hashlib.sha256(f"{self.seed} {name}".encode()).digest()))
        speed = self.speed + (random.uniform(-_SPEED_SPREAD, _SPEED_SPREAD) if self.seed else 0.0)
        if speed != 1:
            samples = soxr.resample(samples, SAMPLE_RATE * speed, SAMPLE_RATE)
            samples = np.pad(samples, (0, max(0, round(MIN_SECONDS * SAMPLE_RATE) - len(samples))))
        if not self.seed:
            return samples
        if random.random() < _REVERBERANT:
            samples = reverberated(samples, random)
        if random.random() < _NOISY:
            samples = with_noise(samples, random)
        samples = samples * 10 ** (random.uniform(*_PEAK_DB) / 20) / max(np.abs(samples).max(), 1e-9)
        if random.random() < _CODED:
            samples = through_codec(samples, int(random.choice(_BIT_RATES)))
        return samples.astype(np.float32)
