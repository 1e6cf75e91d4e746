"""Tiers of annotations: the shape in which every annotated format is read."""

import math
from dataclasses import dataclass
from enum import IntEnum


@dataclass(frozen=True)
class Interval:
    """An annotation, with its times in seconds from the recording's start."""

    start: float
    end: float
    text: str

    def overlap(self, other: "Interval") -> float:
        """Seconds in common, to the millisecond; not above 0 if there are none."""
        return round(min(self.end, other.end) - max(self.start, other.start), 3)


@dataclass(frozen=True)
class Untimed(Interval):
    """An annotation with no times. Its start and end only give its place in the file."""


class Role(IntEnum):
    """What a tier or a column holds. The first is the surest to be the language's own sentences."""

    SPEECH = 0
    TEXT = 1  # A usual name, which a translation may have too.
    WORDS = 2
    UNKNOWN = 3
    OTHER = 4  # Translations, glosses, notes, references and the like.


@dataclass(frozen=True)
class Declared:
    """What a file says of a tier: its parent, the name of its type, any fixed role, and its speaker."""

    parent: str = ""
    type: str = ""
    role: Role | None = None
    participant: str = ""


class TierSet(dict[str, list[Interval]]):
    """One recording's tiers that have text, by name. `declared` has the empty ones too."""

    def __init__(self, format: str = "", media: str = "") -> None:
        super().__init__()
        self.format, self.media = format, media
        self.declared: dict[str, Declared] = {}

    def add(self, name: str, interval: Interval, role: Role | None = None) -> None:
        """Append an annotation to a tier. A blank one only declares the tier."""
        if not math.isfinite(interval.start + interval.end):
            raise ValueError("An annotation's times must be finite.")
        if name not in self.declared:
            self.declared[name] = Declared(role=role)
        if interval.text.strip():
            self.setdefault(name, []).append(interval)


def seconds(written: str | None) -> float | None:
    """A time in seconds or as `h:mm:ss.ms`, with a decimal point or comma. None if it is no time."""
    parts = (written or "").strip().replace(",", ".").split(":")
    if len(parts) > 3 or not all(part.replace(".", "", 1).isdecimal() for part in parts):
        return None
    total = sum(float(part) * 60**place for place, part in enumerate(reversed(parts)))
    return total if total < 1e12 else None


def annotation(start: float | None, end: float | None, text: str, place: int) -> Interval:
    """An annotation on one line, with its times if it has both, and otherwise with its place in the file."""
    text = " ".join(text.split())
    return Untimed(place, place + 1, text) if start is None or end is None else Interval(start, end, text)
