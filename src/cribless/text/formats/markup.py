"""The net under the readers: markup that none of them knows is refused, and never taken as plain text."""

import re
from collections.abc import Sequence
from pathlib import Path

from cribless.text.encodings import NotText
from cribless.text.formats.document import shown

PLAIN_CURE = "Save its sentences as plain text; or if it is prose after all, pass --plain-text true."
_WIKI = "wiki or template markup"
# Each pattern needs a shape that no spelling has, since orthographies use nearly every sign as a letter.
# Beside it stands the share of the words past which it is no stray remnant in prose.
_SIGNS = {
    "XML or HTML tags": (r"</(?!s>)[A-Za-z][\w:.-]*+>|<[A-Za-z][\w:.-]*+(?:\s?/>|\s+[\w:-]++=[\"'])", 0.02),
    "backslash markers": (r"(?<![\w\\])\\[A-Za-z_]\w*+|\\u[\da-fA-F]{4}", 0.02),
    _WIKI: (r"\[\[[^][]++\]\]|\{\{[^{}]*+(?:\}\}|$)", 0.02),
    "JSON": (r'(?:^\s*+|[{,]\s*+)"[\w -]++"\s*+:\s*+(?:["\[{\d]|true|false|null)', 0.02),
    "a catalogue of messages": (r'^msg(?:id|str)\S*+ "', 0.005),
    "settings or code": (r"^\s*+[A-Za-z_][\w.-]*+(?: = |=[\"\d])|\{\s*+$|^\s*+\}", 0.04),
    "time codes": (r"^\[\d++:\d\d[.:]\d++\]|\d:\d\d[.,]\d++ ?(?:,|-->) ?\d++:\d\d", 0.02),
    "tagged words": (r"(?<=\w)[/_|][A-Z]{2,}+(?=\s|$)|\([A-Z]{2,}+ (?=\()", 0.1),
    "interlinear glosses": (r"(?<![\w.])[123](?:SG|PL|DU)\b|(?<=[a-z])[-.=][A-Z]{2,4}\b", 0.05),
}
_PATTERNS = {kind: (re.compile(pattern), share) for kind, (pattern, share) in _SIGNS.items()}
_LINES, _WIDTH = 2000, 5000  # So many lines are looked at, from all over the file, and so much of each.
_FEWEST = 2


def markup_in(lines: Sequence[str], of_speech: bool = False) -> tuple[str, int] | None:
    """The kind of markup that the lines are thick with, and the number of its first line; or None.

    In a transcript, `of_speech`, double brackets are a transcriber's notes.
    """
    filled = [number for number, line in enumerate(lines, 1) if line.strip()]
    sample = {number: lines[number - 1][:_WIDTH] for number in filled[:: (len(filled) // _LINES) | 1]}
    words = sum(len(line.split()) for line in sample.values())
    for kind, (pattern, share) in _PATTERNS.items():
        counts = {number: len(found) for number, line in sample.items() if (found := pattern.findall(line))}
        if sum(counts.values()) >= max(_FEWEST, share * words) and not (of_speech and kind == _WIKI):
            return kind, min(counts)
    return None


def refuse_markup(lines: Sequence[str], path: Path) -> None:
    """Raise NotText if the lines are thick with tags, markers, codes or glosses."""
    if found := markup_in(lines):
        kind, number = found
        sample = shown(lines[number - 1])
        raise NotText(f"{path} has {kind} in a format that is not read, as in '{sample}'. {PLAIN_CURE}")
