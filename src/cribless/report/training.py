"""Verdicts in plain words: on a model's training, on new recordings, and on how many errors to expect."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from itertools import chain
from pathlib import Path

from cribless.confidence.calibration import Calibration, read_confidences
from cribless.decipher.control import NEEDED
from cribless.decoding.ctm import Token
from cribless.files import file_digest, read_record, write_json
from cribless.text.orthography import Orthography

TRAINING = "training.json"
_VERSION = 3  # Version 2 has no `uneven_marks`, and version 1 a margin in place of likeness and sureness.
# docs/results.md has the runs on either side of each limit.
_LIKE_TEXT = 0.5
_SURE = 0.5
_FIRST_CHANGE, _LAST_CHANGE = 30.0, 9.0  # Percent of the letters. A run must stay under one of the two.
_UNSETTLED = 25.0  # Percent of the letters, changed by the last round.
_CLEAR = 0.08  # Models with a margin of 0.07 have failed.
# A word with a higher posterior is beyond doubt. On new speech, such words must hold this share of the
# letters, times the square of the model's sureness in training. docs/results.md has both sides of the limit.
_CERTAIN, _CERTAIN_SHARE = 0.9, 0.16
_USUAL_SURENESS = 0.7  # For a model of version 1.
_FEWEST_LETTERS = 100  # Fewer say little of their language.
_ADVICE = "Expect errors all the same, and listen before you rely on it."
_DISTRUST = "Do not trust these transcripts."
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
    likeness: float | None = None  # Of the last transcripts to the text: see `cribless.pipeline.verdicts`.
    sureness: float | None = None  # The mean posterior of their words.
    uneven_marks: bool = False  # Whether a part of the text omitted marks that the rest writes.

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
            return ["Yes, decipherment took.", *grounds, *narrow, _ADVICE]
        lines = ["No, decipherment did not take.", *grounds]
        if self.corrected:
            return [*lines, "The model has learned from your transcripts too, so listen to what it wrote."]
        return [*lines, _DISTRUST, _CURES]

    def save(self, folder: Path) -> None:
        """Write it as `training.json` in `folder`."""
        write_json(folder / TRAINING, _VERSION, asdict(self))

    @classmethod
    def load(cls, folder: Path) -> "Training":
        """Read the `training.json` of `folder`."""
        return read_record(cls, folder / TRAINING, _VERSION)


@dataclass(frozen=True)
class Hearing:
    """The verdict on recordings that a model was not trained on, from how sure it is of their words.

    A model writes speech in another language as words of its own, but is hardly ever certain of them.
    """

    training: Training
    letters: int  # Of the words that have a posterior.
    certain: float  # The share of those that lie in words beyond doubt.

    @classmethod
    def of(cls, training: Training, words: Iterable[Token]) -> "Hearing":
        """Measure the words as the decoder gave them, with posteriors that no map has changed."""
        judged = [(len(word.text), word.confidence) for word in words if word.confidence is not None]
        letters = sum(length for length, _ in judged)
        return cls(
            training, letters, sum(n for n, posterior in judged if posterior > _CERTAIN) / (letters or 1)
        )

    @property
    def needed(self) -> float:
        """The least share of certain letters that speech in the model's own language should have."""
        return _CERTAIN_SHARE * (self.training.sureness or _USUAL_SURENESS) ** 2

    @property
    def _is_foreign(self) -> bool:
        return self.letters >= _FEWEST_LETTERS and self.certain < self.needed

    @property
    def took(self) -> bool:
        """The verdict: whether the model's training took, and nothing speaks against these recordings."""
        return self.training.took and not self._is_foreign

    @property
    def doubtful(self) -> bool:
        """Whether the estimated error is only a lower bound."""
        return self.training.doubtful or self._is_foreign

    def verdict(self) -> list[str]:
        """The verdict as lines of plain words: first the answer, and then its grounds."""
        share = f"{self.certain:.1%} of the letters that it wrote"
        grounds = f"The model is certain of {share}, and {self.needed:.1%} is needed."
        if self._is_foreign:
            cause = "They may be in another language, or much less clear than those that it learned from."
            return ["No, the model does not understand these recordings.", grounds, cause, _DISTRUST]
        if not self.training.took:
            return ["No, this model's own training did not take.", *self.training.verdict()[1:]]
        if self.letters < _FEWEST_LETTERS:
            few = "These recordings have too few words to show whether they are in its language."
            return ["Yes for the model, but these recordings cannot be judged.", few, _ADVICE]
        return ["Yes, the model understands these recordings.", grounds, _ADVICE]


def verdict_digest(folder: Path) -> tuple[str, bool]:
    """The digest of a folder's `training.json`, or "" if it has none; and whether that training took."""
    return (
        (file_digest(folder / TRAINING), Training.load(folder).took)
        if (folder / TRAINING).exists()
        else ("", False)
    )


def estimated_errors(
    words: Iterable[Token],
    calibration: Calibration,
    orthography: Orthography,
    is_doubtful: bool,
    uneven_marks: bool = False,
) -> str:
    """A sentence on the error to expect in the decoder's words, or "" if none of them has a posterior.

    The error is of words, or of characters if the orthography has no spaces between its words.
    """
    in_characters = orthography.spaces != "words"
    if not (estimate := calibration.estimate(words, in_characters)):
        return ""
    (rate, low, high), kind = estimate, "character" if in_characters else "word"
    if is_doubtful or uneven_marks:
        why = "A failed model is too sure" if is_doubtful else "The text's marks are written unevenly"
        return f"Expect a {kind} error of at least {low:.0f}%. {why}, so it may be far more."
    return f"Expect a {kind} error of about {rate:.0f}%, and likely between {low:.0f}% and {high:.0f}%."


def estimate_cell(model: Path, ctm: Path, trained_on: bool = False) -> str:
    """The shipped map's WER with its range; or the CER, so marked, if the script has no spaces."""
    in_characters = Orthography.load(model).spaces != "words"
    words = chain(*read_confidences(ctm).values())
    found = Calibration.shipped(model, trained_on).estimate(words, in_characters)
    return "CER " * in_characters + "{:.0f} ({:.0f} to {:.0f})".format(*found) if found else ""
