"""How long the main job will take, from its inputs and this machine's speed.

The number of rounds cannot be known beforehand, so the costs are those of about four.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from cribless.features.frontend import SPECTRAL, W2V_BERT

# The seconds that the two probes take on the machine where the costs below were measured.
_USUAL_PROBES = (0.0068, 0.0030)
# Seconds on one core, from egs/field. These two are for each minute of speech, over all the rounds.
_DECODING, _TRAINING = 2.1, 2.2
# Likewise for the encoders. w2v-BERT's cost, at 16 layers, goes by the bits of its weights.
_WHISPER, _ANY_ENCODER, _CONFORMER = 0.7, 2.8, {8: 4.9, 7: 13.0, 16: 11.0, 32: 35.0}
_TUNING, _RELABELLING = 2.6, 1.0  # An epoch of tuning, against computing the same layers; and a decoding.
_GPU_TUNING = 0.03  # For a layer and an epoch. It is a guess, for a modest GPU.
_AIDED, _UNAIDED = 26.0, 110.0  # Decipherment, with a start and with none.
_FIXED, _A_WORD, _A_DISTINCT_WORD = 45.0, 5e-5, 6e-4
_OVERLAPPED = 0.65  # Of the time for those, what is left when steps run side by side.
_USUAL_UNITS = 45
_LEAST_TRAINED_MINUTES = 20.0  # With less speech, --min-steps adds epochs.
_MOST_WORDS = 10_000_000  # The models of a larger text are pruned.
_PARALLEL = 0.85  # Of the shared work, the part that more cores shorten.


def _least_seconds(job: Callable[[], object]) -> float:
    def once() -> float:
        began = time.process_time()
        job()
        return time.process_time() - began

    return max(min(once() for _ in range(7)), 1e-4)


def slowness() -> float:
    """How many times as long a core takes here as where the costs were measured."""
    matrix = np.ones((512, 512), np.float32)
    with threadpool_limits(1):
        probes = (
            _least_seconds(lambda: sum(n % 7 for n in range(200_000))),
            _least_seconds(lambda: matrix @ matrix),
        )
    return float(np.sqrt(np.prod(np.divide(probes, _USUAL_PROBES))))


def encoding_seconds(encoder: str, layer: int) -> float:
    """What a minute of speech costs in this encoder, on one usual core. An unknown one is a guess."""
    if encoder != W2V_BERT:
        return 0.0 if encoder in SPECTRAL else _WHISPER if encoder == "openai/whisper-base" else _ANY_ENCODER
    from cribless.features.device import best_device, conformer_precision, device_name

    if device_name() != "cpu":
        return _WHISPER * layer / 16
    precision = conformer_precision(best_device())
    return _CONFORMER[precision.bits or 8 * precision.dtype.itemsize] * layer / 16


@dataclass(frozen=True)
class Tuning:
    """The encoder's top so many `layers` are tuned, above those `below`, in `rounds` of so many `epochs`."""

    layers: int
    below: int
    rounds: int
    epochs: int
    has_gpu: bool

    def seconds(self) -> float:
        """What a minute of speech costs, on one usual core, if every round is run."""
        top, below = (encoding_seconds(W2V_BERT, layers) for layers in (self.layers, self.below))
        epoch = _GPU_TUNING * self.layers if self.has_gpu else _TUNING * top
        return below + self.rounds * (self.epochs * epoch + top + _RELABELLING) + _RELABELLING


@dataclass(frozen=True)
class Job:
    """The sizes that decide how long the main job takes."""

    minutes: float  # Of speech.
    words: int  # Of the text.
    vocabulary: int
    units: int
    has_start: bool = True  # For decipherment.
    encoding: float = _CONFORMER[8]  # The `encoding_seconds` of all its front ends.
    tuning: float = 0.0  # The `seconds` of any `Tuning`.

    def _shared_seconds(self) -> float:
        """The work that the cores share, on one of them."""
        # A larger alphabet has more outputs, and more arcs in every graph.
        size = self.units / _USUAL_UNITS
        trained_minutes = max(self.minutes, _LEAST_TRAINED_MINUTES)
        encoding = (self.encoding + self.tuning) * self.minutes
        decipherment = (_AIDED if self.has_start else _UNAIDED) * size
        return encoding + (_DECODING * self.minutes + _TRAINING * trained_minutes) * size**0.25 + decipherment

    def expected_minutes(self, cores: int, slowness: float = 1.0) -> float:
        """The time for all the stages, on so many cores that are each `slowness` times as slow as usual."""
        alone = _FIXED + _A_WORD * min(self.words, _MOST_WORDS) + _A_DISTINCT_WORD * self.vocabulary
        shared = self._shared_seconds() * (1 - _PARALLEL + _PARALLEL / cores)
        return slowness * (alone * (1 if cores == 1 else _OVERLAPPED) + shared) / 60
