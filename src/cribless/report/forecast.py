"""How long the main job will take, from its inputs and this machine's speed.

The number of rounds cannot be known beforehand, so the costs are those of about four.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

# The seconds that the two probes take on the machine where the costs below were measured.
_USUAL_PROBES = (0.0068, 0.0030)
# Seconds on one core, from egs/field. These three are for each minute of speech, over all the rounds.
_ENCODING, _DECODING, _TRAINING = 0.7, 2.1, 2.2
_AIDED, _UNAIDED = 26.0, 110.0  # Decipherment, with a start and with none.
_FIXED, _A_WORD, _A_DISTINCT_WORD = 45.0, 5e-5, 6e-4
_OVERLAPPED = 0.65  # Of the time for those, what is left when steps run side by side.
_OTHER_ENCODER = 4.0  # Times as costly as the default. That is whisper-small's, and others differ.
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


@dataclass(frozen=True)
class Job:
    """The sizes that decide how long the main job takes."""

    minutes: float  # Of speech.
    words: int  # Of the text.
    vocabulary: int
    units: int
    has_start: bool = True  # For decipherment.
    front_ends: int = 1

    def _shared_seconds(self) -> float:
        """The work that the cores share, on one of them."""
        # A larger alphabet has more outputs, and more arcs in every graph.
        size = self.units / _USUAL_UNITS
        trained_minutes = max(self.minutes, _LEAST_TRAINED_MINUTES)
        encoding = _ENCODING * self.minutes * (1 + _OTHER_ENCODER * (self.front_ends - 1))
        decipherment = (_AIDED if self.has_start else _UNAIDED) * size
        return encoding + (_DECODING * self.minutes + _TRAINING * trained_minutes) * size**0.25 + decipherment

    def expected_minutes(self, cores: int, slowness: float = 1.0) -> float:
        """The time for all the stages, on so many cores that are each `slowness` times as slow as usual."""
        alone = _FIXED + _A_WORD * min(self.words, _MOST_WORDS) + _A_DISTINCT_WORD * self.vocabulary
        shared = self._shared_seconds() * (1 - _PARALLEL + _PARALLEL / cores)
        return slowness * (alone * (1 if cores == 1 else _OVERLAPPED) + shared) / 60
