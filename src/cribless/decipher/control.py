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
from cribless.decipher.key import Key
from cribless.decipher.letter_model import LanguageModels
from cribless.decipher.schedule import Schedule, refine, train_channel, training_sample, training_search
from cribless.files import read_record, write_json
from cribless.progress import Progress

_VERSION = 1
NEEDED = 0.05  # Nats for each phone. docs/results.md has the runs on either side of it.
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
        return read_record(cls, folder / "control.json", _VERSION)


def run_control(
    models: LanguageModels,
    key: Key,
    utterances: Sequence[np.ndarray],
    schedule: Schedule,
    start: Channel | None = None,
) -> Control:
    """Decipher a sample backwards, by the whole schedule. Then both channels train on it a little more."""
    forwards = training_sample(utterances, replace(schedule, max_phones=_PHONES))
    backwards = [phones[::-1].copy() for phones in forwards]
    rival = train_channel(*models, len(key.phones), backwards, schedule, start)
    search, progress = training_search(models.words, schedule.threads), Progress(2 * _ITERATIONS, 0.2)
    scores = [
        refine(search, channel, sample, _ITERATIONS, name, progress)[0]
        for name, channel, sample in (("Forwards", key.channel, forwards), ("Backwards", rival, backwards))
    ]
    return Control(*(float(score) if math.isfinite(score) else _NO_PATH for score in scores))
