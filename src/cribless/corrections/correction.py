"""A stretch of a recording with a person's text."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from cribless.annotations.tiers import Interval
from cribless.files import read_json, write_json
from cribless.text.formats.notes import NOTE, UNCLEAR
from cribless.text.words import has_number, letters, split_words

_VERSION = 1


def spoken_words(text: str) -> list[str]:
    return split_words(NOTE.sub(" ", text))


def why_unfit(text: str, alphabet: Collection[str]) -> str:
    """Why the text cannot be a label. Empty if it can."""
    words = spoken_words(text)
    if unclear := UNCLEAR.search(text):
        return "it has an unknown backslash code" if "\\" in unclear[0] else "part of it is marked as unclear"
    if any(map(has_number, words)):
        return "it has digits; write numbers as they were said"
    if foreign := sorted({letter for word in words for letter in letters(word)} - set(alphabet)):
        return f"the text's alphabet lacks {' '.join(foreign)}; spell it as the text does"
    return "" if words else "it has no words"


@dataclass(frozen=True)
class Correction(Interval):
    recording: str = ""
    is_copy: bool = field(default=False, compare=False)  # A run carried it over from an earlier file.


def write_corrections(path: Path, corrections: Iterable[Correction]) -> None:
    rows = sorted((c.recording, c.start, c.end, c.text) for c in corrections)
    write_json(path, _VERSION, {"corrections": rows})


def read_corrections(path: Path) -> list[Correction]:
    rows = read_json(path, _VERSION)["corrections"]
    return [Correction(start, end, text, recording) for recording, start, end, text in rows]
