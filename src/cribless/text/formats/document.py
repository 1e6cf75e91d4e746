"""What a reader gives: a file's running text, and an account of what it took."""

import re
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

_SAMPLE = 60  # Characters.
_LISTED = 12
_ODD_SPACE = re.compile(r"\s{2,}|[^\S ]")


class Taken(NamedTuple):
    """Which parts of a file are in its text, and which are not."""

    format: str
    unit: str = ""  # "tier" or "column", if an option can choose others.
    names: Sequence[str] = ()
    passed: Sequence[str] = ()
    sample: str = ""


class Document(NamedTuple):
    """Paragraphs have blank lines between them; but of a page, each line is one."""

    lines: list[str]
    kind: Literal["text", "page", "subtitles"] = "text"
    boilerplate: Sequence[str] = ()
    taken: Sequence[Taken] = ()


def on_one_line(text: str) -> str:
    """A text with single spaces between its words. No list of them is made, since the text may be huge."""
    return _ODD_SPACE.sub(" ", text).strip()


def apart(texts: Iterable[str]) -> list[str]:
    """The lines of a document in which each of these texts is a paragraph."""
    return [line for text in texts if text.strip() for line in (on_one_line(text), "")]


def shown(text: str) -> str:
    """The beginning of a text, on one line and without control characters, for a message."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text.strip()[: 2 * _SAMPLE]).split())
    return line if len(line) <= _SAMPLE else line[:_SAMPLE] + "…"


def first_line(texts: Iterable[str]) -> str:
    """The first of the texts that has a letter, or else the first that is not blank, as it is shown."""
    other = ""
    for text in texts:
        if any(map(str.isalpha, text)):
            return shown(text)
        other = other or shown(text)
    return other


def listed(names: Iterable[str], most: int = _LISTED) -> str:
    """Names for a message, with commas between them, and a count of those that do not fit."""
    every = list(dict.fromkeys(names))
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(map(shown, every[:most])) + more


def running_text(name: str, lines: list[str], passed: Iterable[str] = ()) -> Document:
    """The document of a format that leaves nothing to choose. `passed` says what kinds of parts it omits."""
    return Document(lines, taken=[Taken(name, passed=list(passed), sample=first_line(lines))])
