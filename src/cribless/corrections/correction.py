"""A stretch of a recording with a person's text."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from cribless.annotations.tiers import Interval
from cribless.files import read_json, write_json
from cribless.text.formats.notes import NOTE, UNCLEAR
from cribless.text.orthography import PLAIN, Orthography

_VERSION = 1


def spoken_words(text: str, orthography: Orthography = PLAIN) -> list[str]:
    """The words of a person's text, normalised, without the notes in it."""
    return orthography.words(NOTE.sub(" ", text))


def why_unfit(text: str, alphabet: Collection[str], orthography: Orthography = PLAIN) -> str:
    """Why the text cannot be a label. Empty if it can. `alphabet` has the units of the model."""
    words = spoken_words(text, orthography)
    if unclear := UNCLEAR.search(text):
        return "it has an unknown backslash code" if "\\" in unclear[0] else "part of it is marked as unclear"
    if any(map(orthography.is_number, words)):
        return (
            "it has digits; write numbers as they were said, or name a digit that is a letter with --letters"
        )
    lacking = {unit for word in words for unit in orthography.units(word)} - set(alphabet)
    if foreign := sorted(set(map(orthography.written, lacking))):
        return f"the text's alphabet lacks {' '.join(foreign)}; spell it as the text does"
    return "" if words else "it has no words"


@dataclass(frozen=True)
class Correction(Interval):
    recording: str = ""
    is_copy: bool = field(default=False, compare=False)  # A run carried it over from an earlier file.
    speaker: str = field(default="", compare=False, kw_only=True)  # If its tier names one.


def write_corrections(path: Path, corrections: Iterable[Correction]) -> None:
    rows = sorted((c.recording, c.start, c.end, c.text) for c in corrections)
    write_json(path, _VERSION, {"corrections": rows})


def read_corrections(path: Path) -> list[Correction]:
    rows = read_json(path, _VERSION)["corrections"]
    return [Correction(start, end, text, recording) for recording, start, end, text in rows]
