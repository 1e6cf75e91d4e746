"""What the speech corpora have in common."""

import math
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
    recording: str = ""  # The file's name, where the line is only the stretch from `start` to `end`.
    start: float = 0.0
    end: float = math.inf
