"""What transcribers write beside the words: notes on sounds, and marks for what they could not hear."""

import re
from collections.abc import Container

UNCLEAR_MARK = "xxx"
PAUSE = re.compile(r"(?<!\S)(?:sil|sp|spn)(?!\S)", re.IGNORECASE)  # As forced aligners write one.
_CODED = r"(?<!\S)[^\s\\]*\\\S+"  # A word with a backslash code that no reader knew.
# Round brackets inside a word mark letters that may go unsaid, and are no note.
NOTE = re.compile(
    r"\[[^][]*\]|<[^<>]*>|\{[^{}]*\}|\(\([^()]*\)\)|(?<![\w)])\([^()]*\)(?!\w)"
    rf"|(?<!\S)%\w+%(?!\w)|(?<!\S)&=\S+|{_CODED}"
)
UNCLEAR = re.compile(
    rf"\?\?\?|\bxxx+\b|\*\*\*|\(\(\s*\)\)|{_CODED}|[(\[<{{]\s*"
    r"(?:\?+|unk|unknown|(?:inaudible|unintelligible|incomprehensible|indistinct|unclear)\b[^][()<>{}]*)[])>}]",
    re.IGNORECASE,
)


def heard_stretches(text: str) -> list[str]:
    """The stretches of an utterance between its unclear parts, without its notes."""
    return [part for part in NOTE.sub(" ", UNCLEAR.sub("\0", text)).split("\0") if part.strip()]


def with_pauses_as_notes(text: str, vocabulary: Container[str]) -> str:
    """Put an aligner's `sil`, `sp` or `spn` in brackets, unless it is a word of the language among others."""
    is_alone = len(text.split()) == 1
    return PAUSE.sub(lambda p: p[0] if p[0].lower() in vocabulary and not is_alone else f"[{p[0]}]", text)
