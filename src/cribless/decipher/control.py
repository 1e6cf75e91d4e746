"""Whether decipherment took, judged with no transcripts.

The control is the same phones in reverse. Shuffled phones would be too easy to beat: any language alternates
consonants and vowels, so a text in the wrong language fits real speech better than it fits those.
"""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from cribless.decipher.channel import Channel
from cribless.decipher.letter_model import LetterGraph
from cribless.decipher.schedule import Schedule, refine, training_sample, training_search
from cribless.files import read_json, write_json
from cribless.progress import Progress

_VERSION = 1
NEEDED = 0.14  # Nats for each phone. docs/results.md has the runs on either side of it.
_PHONES = 6000
_ITERATIONS = 3
_NO_PATH = -20.0


@dataclass(frozen=True)
class Control:
    """Log-likelihoods for each phone, under the word model."""

    forward: float
    backward: float

    @property
    def margin(self) -> float:
        return self.forward - self.backward

    def save(self, folder: Path) -> None:
        write_json(folder / "control.json", _VERSION, asdict(self))

    @classmethod
    def load(cls, folder: Path) -> "Control":
        return cls(**read_json(folder / "control.json", _VERSION))


def run_control(
    words: LetterGraph, channel: Channel, utterances: Sequence[np.ndarray], schedule: Schedule, share: float
) -> Control:
    """The channel trains on a sample in each direction, equally long. `share` is of the step's time."""
    sample = training_sample(utterances, replace(schedule, max_phones=_PHONES, seed=schedule.seed + 1))
    search, progress = training_search(words, schedule.threads), Progress(2 * _ITERATIONS, share)
    scores = [
        refine(search, channel, [phones[::step].copy() for phones in sample], _ITERATIONS, name, progress)[0]
        for name, step in (("Forwards", 1), ("Backwards", -1))
    ]
    return Control(*(float(score) if math.isfinite(score) else _NO_PATH for score in scores))
