"""A recording's transcript, and the tiers that ELAN and Praat show of it.

The status tier holds a fingerprint of each utterance as it was written. So the file itself, wherever it is
taken and however it is saved, tells which utterances a person has changed.
"""

import hashlib
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from cribless.data.wav_scp import is_command
from cribless.decoding.ctm import Token
from cribless.text.formats.tiers import Interval

UTTERANCES, WORDS, LETTERS, STATUS = "utterances", "words", "letters", "status"
MACHINE, CORRECTED, CONFIRMED = "machine", "corrected", "ok"


Tiers = dict[str, list[Interval]]


@dataclass(frozen=True)
class Passage(Interval):
    """An utterance with its words, timed from the recording's start."""

    words: tuple[Token, ...] = ()
    corrected: bool = False
    alternatives: tuple[Token, ...] = ()  # Every word that the decoder found likely, with its posterior.
    letters: tuple[Interval, ...] = ()  # Only an alignment has them.


@dataclass(frozen=True)
class Transcript:
    """A recording's utterances, in order of time."""

    name: str
    source: str  # As in wav.scp.
    seconds: float
    passages: list[Passage]

    @property
    def audio(self) -> Path | None:
        """The recording's file, or None if a command makes it."""
        return None if is_command(self.source) else Path(self.source).absolute()

    @property
    def words(self) -> list[Token]:
        """The words of all the utterances."""
        return [word for passage in self.passages for word in passage.words]

    def tiers(self) -> Tiers:
        """The tiers to write. An utterance that overlaps another goes to "utterances 2" and so on."""
        lanes: list[list[Passage]] = [[]]
        for passage in self.passages:
            if all(lane and lane[-1].end > passage.start for lane in lanes):
                lanes.append([])
            next(lane for lane in lanes if not lane or lane[-1].end <= passage.start).append(passage)
        tiers: Tiers = {}
        for number, lane in enumerate(lanes, 1):
            suffix = f" {number}" if number > 1 else ""
            tiers[UTTERANCES + suffix] = list(lane)
            tiers[WORDS + suffix] = [Interval(w.start, w.end, w.text) for p in lane for w in p.words]
            if letters := [letter for p in lane for letter in p.letters]:
                tiers[LETTERS + suffix] = letters
            tiers[STATUS + suffix] = [
                Interval(p.start, p.end, mark(CORRECTED if p.corrected else MACHINE, p.text)) for p in lane
            ]
        return tiers


def tidy(text: str) -> str:
    """Normalise a text's spaces and Unicode form, which saving a file can change."""
    return unicodedata.normalize("NFC", " ".join(text.split()))


def mark(origin: str, text: str) -> str:
    """An utterance's status: who wrote it, and then a fingerprint of its text."""
    return f"{origin} {hashlib.sha256(tidy(text).encode()).hexdigest()[:6]}"
