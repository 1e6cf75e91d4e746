"""The units of a word, which networks and channels see, and the way back to the letters that users read.

A unit is about one sound. In an alphabet it is a letter with its marks. A syllable's sign is several.
"""

import unicodedata
from collections import Counter
from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from functools import cache, lru_cache

import regex

from cribless.text.abugidas import APART, join_vowels, split_syllables
from cribless.text.syllabaries import CLOSE, OPEN, join_syllables, parts_of

RESERVED = APART + OPEN + CLOSE  # Units are written with these, so no word may hold one.
# What changes a letter, and has no sound of its own: accents, joiners, dots, and signs that stack or silence.
_MARKS = (
    r"[\u0300-\u036f\u1ab0-\u1aff\u1dc0-\u1dff\u200c\u200d"
    r"\p{InSC=Nukta}\p{InSC=Invisible_Stacker}\p{InSC=Pure_Killer}]"
)
_is_mark = cache(regex.compile(_MARKS).match)
_NOT_OF_THE_BASE = regex.compile(rf"{_MARKS}|{APART}")
MOST_IN_A_GROUP = 3
_COMMON = 3e-4  # Of the units. Half an hour of speech has a rarer one only a few times.


def clusters(word: str, is_whole: bool = True) -> list[tuple[str, list[str]]]:
    """The smallest parts of a word that can be written alone, each with its units.

    `is_whole` is false for a piece that does not end its word.
    """
    found: list[tuple[str, list[str]]] = []
    for text, units in split_syllables(word, is_whole):
        if found and _is_mark(text[0]):
            before, units = found.pop()
            # A mark on a syllable's sign stays a unit, so that the sign's parts stay the same.
            units = [*units, text] if units[-1].endswith(CLOSE) else [*units[:-1], units[-1] + text]
            text = before + text
        elif units == [text]:
            units = list(parts_of(text)) if len(text) == 1 else units
        found.append((text, units))
    return found


@lru_cache(1 << 17)
def to_units(word: str, is_whole: bool = True) -> tuple[str, ...]:
    """A word's units in the order of their sounds. `is_whole` is as for `clusters`."""
    if word.isascii():
        return tuple(word)
    return tuple(unit for _, units in clusters(word, is_whole) for unit in units)


def to_letters(joined: str) -> str:
    """The word whose units, joined with nothing between, are `joined`."""
    return joined if joined.isascii() else join_syllables(join_vowels(joined))


def marks_apart(unit: str, known: Container[str]) -> list[str]:
    """Split a unit's last marks off, each as a unit of its own, until what is left is `known`."""
    rest, marks = unicodedata.normalize("NFD", unit), list[str]()
    while unit not in known and len(rest) > 1 and _is_mark(rest[-1]):
        rest, marks = rest[:-1], [rest[-1], *marks]
        unit = unicodedata.normalize("NFC", rest)
    return [unit, *marks]


def inventory_of(words: Mapping[str, int]) -> list[str]:
    """The units of a text, given each word's count. A rare marked letter is its base, and then the mark."""
    counts: Counter[str] = Counter()
    for word, count in words.items():
        for unit in to_units(word):
            counts[unit] += count
    least = _COMMON * counts.total()
    common = {unit for unit, count in counts.items() if count >= least}
    return sorted({part for unit in counts for part in marks_apart(unit, common)})


def grouped(units: Sequence[str], groups: Collection[tuple[str, ...]]) -> list[str]:
    """Join each run of units that is one of `groups` into one unit, from the left and the longest first."""
    joined, place = [], 0
    while place < len(units):
        sizes = range(min(MOST_IN_A_GROUP, len(units) - place), 1, -1)
        size = next((n for n in sizes if tuple(units[place : place + n]) in groups), 1)
        joined.append("".join(units[place : place + size]))
        place += size
    return joined


def has_split_signs(units: Iterable[str]) -> bool:
    """Whether a text's units are of a syllabary or an abugida, and so are not its letters."""
    return any(unit.endswith((CLOSE, APART)) for unit in units)


def base_of(unit: str) -> str:
    """A unit in lower case and without its accents, tone marks and joiners: `o` for `ọ̀`."""
    bare = _NOT_OF_THE_BASE.sub("", unicodedata.normalize("NFD", unit.lower()))
    return unicodedata.normalize("NFC", bare) or unit
