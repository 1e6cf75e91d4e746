"""How a model's training went, and the verdict on it in plain words."""

from dataclasses import asdict, dataclass
from pathlib import Path

from cribless.decipher.control import NEEDED
from cribless.files import read_record, write_json

TRAINING = "training.json"
_VERSION = 1
_UNSETTLED = 25.0  # Percent of the letters, changed by the last round.
_CLEAR = 0.08  # Models with a margin of 0.07 have failed, and none with one of 0.10 or more.
_CURES = (
    "Check that the text is in the language of the recordings. If it is, add text or clearer speech, or "
    "transcribe a few minutes and pass them as --transcripts."
)


@dataclass(frozen=True)
class Training:
    margin: float  # Over the control.
    letters: list[str]
    sounds: list[str]
    table: list[list[float]]  # P(sound | letter).
    changes: list[float]  # The percentage of the letters that each round changed.
    words: list[int]  # How many each round found.
    corrected: bool

    @property
    def took(self) -> bool:
        return self.margin >= NEEDED and self._settled

    @property
    def doubtful(self) -> bool:
        return not self.corrected and not (self.took and self.margin >= _CLEAR)

    @property
    def _settled(self) -> bool:
        return self.changes[-1] < _UNSETTLED and self.words[-1] > 0

    def verdict(self) -> list[str]:
        """The answer, then its grounds."""
        fit = (
            f"The speech {'fits' if self.margin >= NEEDED else 'does not fit'} the text clearly better "
            f"than the same sounds backwards do: the margin is {self.margin:.2f}, and {NEEDED} is needed."
        )
        if self.took:
            narrow = ["That is narrow: models with such a margin have still failed."] if self.doubtful else []
            return [
                "Yes, decipherment took.",
                fit,
                *narrow,
                "Expect errors all the same, and listen before you rely on it.",
            ]
        lines = ["No, decipherment did not take.", fit]
        if not self._settled:
            lines.append(
                f"The last round of self-training still changed {self.changes[-1]:.0f}% of the letters."
            )
        if self.corrected:
            return [*lines, "The model has learned from your transcripts too, so listen to what it wrote."]
        return [*lines, "Do not trust these transcripts.", _CURES]

    def save(self, folder: Path) -> None:
        write_json(folder / TRAINING, _VERSION, asdict(self))

    @classmethod
    def load(cls, folder: Path) -> "Training":
        return read_record(cls, folder / TRAINING, _VERSION)
