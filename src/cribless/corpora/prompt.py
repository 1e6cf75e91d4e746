"""What the speech corpora have in common."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Prompt:
    """A recording of one line. `text` is as the corpus gives it, or empty; `language` is espeak-ng's code."""

    name: str
    path: Path
    speaker: str
    language: str
    text: str
