"""Whether decipherment took, judged with no transcripts.

The control is the same phones in reverse, deciphered with the same effort, so that a channel's power to fit
anything at all counts on both sides. Shuffled phones would be too easy to beat: any language alternates
consonants and vowels, so even a text in the wrong language fits real speech better than it fits those.
"""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from cribless.decipher.channel import Channel
from cribless.decipher.letter_model import LanguageModels
from cribless.decipher.options import Schedule
from cribless.decipher.schedule import refine, training_sample, training_search
from cribless.files import read_record, write_json
from cribless.progress import Progress

_VERSION = 1
NEEDED = 0.05  # Nats for each phone. On speech it errs both ways: see docs/method.md.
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
        """How much better the phones fit forwards than backwards, in nats per phone."""
        return self.forward - self.backward

    def save(self, folder: Path) -> None:
        """Write it as `control.json` in `folder`."""
        write_json(folder / "control.json", _VERSION, asdict(self))

    @classmethod
    def load(cls, folder: Path) -> "Control":
        """Read the `control.json` of `folder`."""
        return read_record(cls, folder / "control.json", _VERSION)


def reversed_sample(utterances: Sequence[np.ndarray], schedule: Schedule) -> list[np.ndarray]:
    """Choose the control's sample of utterances, and reverse each one's phones."""
    return [
        phones[::-1].copy() for phones in training_sample(utterances, replace(schedule, max_phones=_PHONES))
    ]


def run_control(
    models: LanguageModels, channel: Channel, rival: Channel, backwards: Sequence[np.ndarray], threads: int
) -> Control:
    """`rival` was learned from the `reversed_sample`. Both channels train on that a little more."""
    forwards = [phones[::-1].copy() for phones in backwards]
    search, progress = training_search(models.words, threads), Progress(2 * _ITERATIONS, 0.2)
    scores = [
        refine(search, learned, sample, _ITERATIONS, name, progress)[0]
        for name, learned, sample in (("Forwards", channel, forwards), ("Backwards", rival, backwards))
    ]
    return Control(*(float(score) if math.isfinite(score) else _NO_PATH for score in scores))
