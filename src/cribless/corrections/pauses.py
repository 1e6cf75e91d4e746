"""Keeping a forced aligner's marks for pauses out of the labels."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from cribless.corrections.correction import Correction
from cribless.text.formats.notes import PAUSE, with_pauses_as_notes
from cribless.text.textfile import read_lines


def without_pauses(corrections: Sequence[Correction], text: Path) -> list[Correction]:
    """The corrections with `sil`, `sp` and `spn` in brackets, unless `text` has them as words."""
    if not any(PAUSE.search(correction.text) for correction in corrections):
        return list(corrections)
    words = {word.lower() for line in read_lines(text) for word in PAUSE.findall(line)}
    return [replace(c, text=with_pauses_as_notes(c.text, words)) for c in corrections]
