"""From a document's lines to paragraphs, and from those to sentences of words."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import groupby

import regex

from cribless.text.orthography import Orthography, any_of
from cribless.text.textfile import RARE_LINE_END

_ADDRESS = regex.compile(r"(?:https?://|www\.)\S+|\b[\w.+-]+@[\w-]+\.\w\S*", regex.IGNORECASE)
_BROKEN = regex.compile(r"([\p{L}\p{M}]+)([-\u2010\u00ad])\s*$", regex.REVERSE)
_GOES_ON = regex.compile(r"\s*((?!\p{Lu}\p{Ll})[\p{L}\p{M}]+)")
_HYPHENATED = regex.compile(r"[\p{L}\p{M}-]+")
_OPEN_HYPHEN = regex.compile(r"[\p{L}\p{M}]- +\p{L}")


@cache
def _sentence_end(letters: str = "") -> regex.Pattern[str]:
    """Finds the ends of sentences. The signs `letters`, at the end of a word, are none."""
    stop = rf"(?:(?!{any_of(letters)})[\p{{Sentence_Terminal}}…])"
    return regex.compile(rf"{stop}+\p{{P}}*(?:\s+|$)|[。！？]")


def mended(lines: Sequence[str]) -> Sequence[str]:
    """The lines, with each word that a hyphen broke at a line's end made whole again.

    The hyphen stays if the text has the word with it more often than without. Nothing is joined in a text
    whose words end in hyphens in the middle of lines too.
    """
    ends = [n for n, line in enumerate(lines[:-1]) if line.rstrip().endswith(("-", "\u2010", "\u00ad"))]
    if not ends or sum(len(_OPEN_HYPHEN.findall(line)) for line in lines) > 3 * len(ends):
        return lines
    known = Counter(word for line in lines for word in _HYPHENATED.findall(line.lower()))
    joined, moved = list(lines), set()
    for n in ends:
        if (head := _BROKEN.search(joined[n])) and (tail := _GOES_ON.match(joined[n + 1])):
            whole, hyphenated = (known[f"{head[1]}{between}{tail[1]}".lower()] for between in ("", "-"))
            joined[n + 1] = joined[n][: head.end(1)] + "-" * (hyphenated > whole) + joined[n + 1].lstrip()
            moved.add(n)
    return [line for n, line in enumerate(joined) if n not in moved]


def paragraphs_of(lines: Sequence[str], are_whole: bool = False) -> Iterator[str]:
    """Join hard-wrapped lines, unless they `are_whole` paragraphs. Addresses become the number 0.

    A text that hardly marks its sentences' ends has one sentence to a line.
    """
    lines = [part for line in lines for part in RARE_LINE_END.split(line)]
    lines = lines if are_whole else mended(lines)
    found: Iterable[str]
    found = filled = [line for line in lines if line.strip()]
    if not are_whole and sum(bool(_sentence_end().search(line)) for line in filled) >= len(filled) / 5:
        groups = groupby(lines, key=lambda line: any(map(str.isalnum, line)))
        found = (" ".join(group) for has_words, group in groups if has_words)
    # An address is read aloud in no fixed way, like a number, and is left out as one.
    return (_ADDRESS.sub(" 0 ", text) for text in found)


def sentences_in(paragraphs: Iterable[str], orthography: Orthography) -> list[list[str]]:
    """Split paragraphs into sentences, and those into words."""
    parts = (part for text in paragraphs for part in _sentence_end(orthography.last).split(text))
    return [list(map(sys.intern, words)) for words in map(orthography.words, parts) if words]
