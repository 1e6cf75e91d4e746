"""Verse references and verse numbers in plain text.

Some orthographies use digits as letters, so a number is known by its place in the sequence of verses.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import regex

_REFERENCE = regex.compile(
    r"\s*(?P<book>(?:\d ?)?\p{L}[\p{L}\p{M}\d'’-]*+(?: [\p{L}\p{M}'’-]++){0,3})[ .]*+\s*+"
    r"(?P<chapter>\d{1,3})[:.](?P<verse>\d{1,3})(?:[-–,](?P<last>\d{1,3}))?[a-c]?(?:[\s|]++|$)"
)
_DIGIT = r"[\d⁰¹²³⁴-⁹]"
_GLUED = regex.compile(rf"(?<![\p{{L}}\p{{M}}\p{{N}}]){_DIGIT}++\p{{L}}")
# A number at a word's start, and not after a sign that can be inside a word.
_NUMBER = regex.compile(
    rf"(?<![\p{{L}}\p{{M}}\p{{N}}]|[\p{{L}}\p{{M}}][-'’:+]|{_DIGIT}[.,:])({_DIGIT}{{1,4}})(?:[-–]({_DIGIT}{{1,3}}))?"
    rf"(?!{_DIGIT})"
)
_AFTER_PAUSE = regex.compile(r"(?<=(?:^|[\n.,;:!?…”’»\")\]\p{Sentence_Terminal}])\s*)")
_DIGIT_LETTER = regex.compile(r"(?<=[\p{L}\p{M}])\d")
_PLAIN_DIGITS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
_LONG_RUN = 10  # No orthography's digits count up so far by chance.
_SHORT_RUN = 3
_LONGEST_VERSE = 2000  # Characters.
_Span = tuple[int, int]


def without_references(lines: Sequence[str]) -> list[str] | None:
    """The lines without a leading reference such as `MRK 1:2`; or None unless most have one, in sequence."""
    head = [line for line in lines[:1000] if line.strip()]
    found = [reference for reference in map(_REFERENCE.match, head) if reference]
    if not found or len(found) < 0.6 * len(head):
        return None
    steps = [int(b["verse"]) in (1, int(a["last"] or a["verse"]) + 1) for a, b in pairwise(found)]
    is_code = all(regex.fullmatch(r"[A-Z\d]{3}", reference["book"]) for reference in found)
    if not is_code and sum(steps) <= len(steps) / 2:
        return None
    return [line[reference.end() :] if (reference := _REFERENCE.match(line)) else line for line in lines]


class _Number(NamedTuple):
    start: int
    end: int
    digits: str
    last: int  # Of a range such as 3-4; otherwise the number itself.
    is_glued: bool
    after_pause: bool


def _numbers(text: str) -> list[_Number]:
    found = []
    for match in _NUMBER.finditer(text):
        first, last = (part.translate(_PLAIN_DIGITS) for part in (match[1], match[2] or match[1]))
        digits = "".join(str(int(digit)) for digit in first)
        is_glued, pause = (
            text[match.end() : match.end() + 1].isalpha(),
            _AFTER_PAUSE.match(text, match.start()),
        )
        found.append(_Number(match.start(), match.end(), digits, int(last), is_glued, bool(pause)))
    return found


def _all_in_sequence(numbers: list[_Number], text: str) -> list[_Span]:
    """The spans of the numbers that are stuck to words, if nearly all of them count up."""
    counted: set[int] = set()
    for place, number in enumerate(numbers):
        for step, later in enumerate(numbers[place + 1 : place + 3], 1):  # A verse may mention a number.
            if int(later.digits) == number.last + 1 and not (step == 2 and numbers[place + 1].is_glued):
                counted |= {place, place + step}
        # A chapter's number stands in place of its first verse's.
        if number.after_pause and [later.digits for later in numbers[place + 1 : place + 3]] == ["2", "3"]:
            counted.add(place)
    glued = [place for place, number in enumerate(numbers) if number.is_glued]
    verses = [numbers[place] for place in glued if place in counted]
    is_versified = len(verses) >= 0.9 * len(glued) and sum(n.after_pause for n in verses) > 0.6 * len(glued)
    capitals = sum(not text[number.end].islower() for number in verses)
    if not is_versified or (capitals <= len(verses) / 2 and len({n.digits for n in verses}) < _LONG_RUN):
        return []
    return [(number.start, number.end) for number in verses]


def _readings(number: _Number, letters: set[str]) -> Iterator[tuple[int, int, _Span]]:
    """The first and last verse that a number may stand for, and its span. It may end in a word's digit."""
    yield int(number.digits), number.last, (number.start, number.end)
    for size in range(1, len(number.digits)) if number.is_glued else ():
        if letters.issuperset(number.digits[size:]):
            yield int(number.digits[:size]), int(number.digits[:size]), (number.start, number.start + size)


def _long_runs(numbers: list[_Number], text: str) -> list[_Span]:
    """The spans of long runs of numbers that count up, among words that may begin with digits themselves."""
    letters = set(_DIGIT_LETTER.findall(text))
    runs: list[list[_Span]] = []
    waiting: dict[int, list[_Span]] = {}  # Each run, by the number that it needs next.

    def needing(verse: int, span: _Span) -> list[_Span]:
        run = waiting.get(verse, [])
        return run if run and 0 <= span[0] - run[-1][1] < _LONGEST_VERSE else []

    # Within a sentence, digits that are all letters too are taken for letters.
    likely = (number for number in numbers if number.after_pause or not letters.issuperset(number.digits))
    for first, last, span in (found for number in likely for found in _readings(number, letters)):
        if run := needing(first, span):
            run.append(span)
            waiting[last + 1] = waiting.pop(first)
        elif first == 1 or not (rival := needing(last + 1, span)):
            runs.append([span])
            waiting[last + 1] = runs[-1]
        elif text[rival[-1][1]].islower() and not text[span[1] : span[1] + 1].islower():
            rival[-1] = span  # The earlier digit was a word's own letter.
    # Ordinals count up too, as in "Article 1a", but they do not begin their sentences.
    pauses = {number.start for number in numbers if number.after_pause}
    runs = [run for run in runs if sum(start in pauses for start, _ in run) > 0.6 * len(run)]
    # A numbered list's numbers stand free, so one that is stuck to a letter there is something else.
    glued = {number.start for number in numbers if number.is_glued}
    runs = [run for run in runs if sum(start in glued for start, _ in run) > len(run) / 2]
    # Long runs show that the text has verses. Shorter ones are then small chapters, or follow a gap.
    shortest = _SHORT_RUN if sum(len(run) >= _LONG_RUN for run in runs) > 1 else _LONG_RUN
    long = [run for run in runs if len(run) >= shortest]
    # A number that two runs claim belongs to the one that goes on after it.
    ends = dict([*(run[-1] for run in long), *(span for run in long for span in run[:-1])])
    return sorted((start, end) for start, end in ends.items() if text[end : end + 1].isalnum())


def without_verse_numbers(lines: list[str]) -> tuple[list[str], int]:
    """The lines without the verse numbers that are stuck to words, and how many those were."""
    text = "\n".join(lines)
    if not _GLUED.search(text):
        return lines, 0
    numbers = _numbers(text)
    spans = _all_in_sequence(numbers, text) or _long_runs(numbers, text)
    edges = [0, *(edge for span in spans for edge in span), len(text)]
    kept = " ".join(text[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True))
    return kept.split("\n"), len(spans)
