"""How a model's training went, and the verdict on it in plain words."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from cribless.annotations.tiers import Transcript
from cribless.confidence.calibration import Calibration
from cribless.decipher.control import NEEDED
from cribless.files import file_digest, read_record, write_json

TRAINING = "training.json"
_VERSION = 2  # Version 1 has a margin, and no likeness or sureness.
# docs/results.md has the runs on either side of each limit.
_LIKE_TEXT = 0.5
_SURE = 0.5
_FIRST_CHANGE, _LAST_CHANGE = 30.0, 9.0  # Percent of the letters. A run must stay under one of the two.
_UNSETTLED = 25.0  # Percent of the letters, changed by the last round.
_CLEAR = 0.08  # Models with a margin of 0.07 have failed.
_CURES = (
    "Check that the text is in the language of the recordings. If it is, add text or clearer speech, or "
    "transcribe a few minutes and pass them as --transcripts."
)


@dataclass(frozen=True)
class Training:
    """What the verdict and the report need to know of decipherment and self-training."""

    margin: float | None  # Over the control, if that was run. It counts only where there is no `likeness`.
    letters: list[str]
    sounds: list[str]
    table: list[list[float]]  # P(sound | letter).
    changes: list[float]  # The percentage of the letters that each round changed.
    words: list[int]  # How many each round found.
    corrected: bool
    likeness: float | None = None  # Of the last round's transcripts to the text: see `cribless.lm.likeness`.
    sureness: float | None = None  # The mean posterior of their words.

    @property
    def took(self) -> bool:
        """The verdict: whether every sign of success is good."""
        return all(is_good for is_good, _ in self._signs())

    @property
    def doubtful(self) -> bool:
        """Whether the model may have failed, so that its estimated error is only a lower bound."""
        return not self.took or self._is_narrow

    @property
    def _is_narrow(self) -> bool:
        return self.likeness is None and (self.margin or 0.0) < _CLEAR

    def _signs(self) -> list[tuple[bool, str]]:
        """Each sign that needs no transcripts: whether it is good, and a sentence that gives it."""
        if self.likeness is None or self.sureness is None:
            margin = self.margin or 0.0
            fits = "fits" if margin >= NEEDED else "does not fit"
            grounds = (
                f"than the same sounds backwards do: the margin is {margin:.2f}, and {NEEDED} is needed."
            )
            signs = [(margin >= NEEDED, f"The speech {fits} the text clearly better {grounds}")]
        else:
            reads, is_sure = self.likeness >= _LIKE_TEXT, self.sureness >= _SURE
            signs = [
                (
                    reads,
                    f"The transcripts {'read' if reads else 'do not read'} like the text: their likeness is "
                    f"{self.likeness:.2f}, and {_LIKE_TEXT} is needed.",
                ),
                (
                    is_sure,
                    f"The model is {'sure enough' if is_sure else 'unsure'} of its words: their mean "
                    f"posterior is {self.sureness:.2f}, and {_SURE} is needed.",
                ),
            ]
            if self.changes and self.changes[0] >= _FIRST_CHANGE and self.changes[-1] >= _LAST_CHANGE:
                first, last = (f"{self.changes[n]:.0f}%" for n in (0, -1))
                changed = f"the first round changed {first} of the letters, and the last still {last}"
                signs.append((False, f"The first labels did not hold: {changed}."))
        if not self.changes or not self.words[-1]:
            signs.append((False, "Self-training lost the words that it began with."))
        elif (change := self.changes[-1]) >= _UNSETTLED:
            signs.append(
                (False, f"The last round of self-training still changed {change:.0f}% of the letters.")
            )
        return signs

    def verdict(self) -> list[str]:
        """The verdict as lines of plain words: first the answer, and then its grounds."""
        grounds = [sentence for _, sentence in self._signs()]
        if self.took:
            narrow = (
                ["That is narrow: models with such a margin have still failed."] if self._is_narrow else []
            )
            advice = "Expect errors all the same, and listen before you rely on it."
            return ["Yes, decipherment took.", *grounds, *narrow, advice]
        lines = ["No, decipherment did not take.", *grounds]
        if self.corrected:
            return [*lines, "The model has learned from your transcripts too, so listen to what it wrote."]
        return [*lines, "Do not trust these transcripts.", _CURES]

    def save(self, folder: Path) -> None:
        """Write it as `training.json` in `folder`."""
        write_json(folder / TRAINING, _VERSION, asdict(self))

    @classmethod
    def load(cls, folder: Path) -> "Training":
        """Read the `training.json` of `folder`."""
        return read_record(cls, folder / TRAINING, _VERSION)


def verdict_digest(folder: Path) -> tuple[str, bool]:
    """The digest of a folder's `training.json`, or "" if it has none; and whether that training took."""
    return (
        (file_digest(folder / TRAINING), Training.load(folder).took)
        if (folder / TRAINING).exists()
        else ("", False)
    )


def estimated_errors(transcripts: Sequence[Transcript], calibration: Calibration, is_doubtful: bool) -> str:
    """A sentence on the word error to expect in the uncorrected words, or "" if there are none.

    The words' confidences must have been mapped by `calibration` already.
    """
    words = (
        word for t in transcripts for passage in t.passages if not passage.corrected for word in passage.words
    )
    confidences = np.array([word.confidence for word in words if word.confidence is not None])
    if not len(confidences):
        return ""
    rate, low, high = calibration.error_rate(confidences)
    if is_doubtful:
        return (
            f"Expect a word error of at least {low:.0f}%. A failed model is too sure, so it may be far more."
        )
    return f"Expect a word error of about {rate:.0f}%, and likely between {low:.0f}% and {high:.0f}%."
