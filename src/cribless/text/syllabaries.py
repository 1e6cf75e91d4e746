"""Splitting a syllable's sign into consonants and a vowel, by Unicode's names and decompositions.

A part is written in angle brackets, which no word can hold. A consonant is named by the first sign of its
row, and a vowel by its spelling in Unicode's names: the Ethiopic ሉ, whose name ends in LU, is ⟨ል⟩ ⟨u⟩.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import chain
from typing import NamedTuple

OPEN, CLOSE = "⟨", "⟩"
Parts = tuple[str, ...]

_HANGUL = range(0xAC00, 0xD7A4)
_SILENT_JAMO = "\u110b"  # It fills the place of a consonant before a syllable's vowel.
_BLOCKS = (range(0x1200, 0x1680), range(0x18B0, 0x1900), range(0x2D80, 0x2DE0), range(0x3040, 0x3100),
           range(0xA500, 0xA610), range(0xAB00, 0xAB30))  # fmt: skip
# The series, the consonant, a w between it and the vowel, and the vowel. Cherokee spells one vowel as V.
_NAME = re.compile(
    r"((?:ETHIOPIC SYLLABLE|CANADIAN SYLLABICS|VAI SYLLABLE|CHEROKEE LETTER|(?:HIRAGANA|KATAKANA) LETTER) "
    r"(?!SMALL )(?:.+ )?)([^AEIOU ]*?)((?<=[A-Z])W)?([AEIOU]+|V)"
)
_MOST_PARTS = 3
_RUN = re.compile(f"(?:{OPEN}[^{OPEN}{CLOSE}]+{CLOSE})+")
_PART = re.compile(f"{OPEN}[^{OPEN}{CLOSE}]+{CLOSE}")


class _Tables(NamedTuple):
    parts: dict[str, Parts]  # By sign.
    signs: dict[Parts, str]
    sounds: dict[str, str]  # Each part in Latin letters.


def _part(name: str) -> str:
    return f"{OPEN}{name}{CLOSE}"


def _named_signs(sounds: dict[str, str]) -> Iterator[tuple[str, Parts]]:
    """The signs whose names give their sounds, with their parts. Each part's sound goes into `sounds`."""
    rows: dict[tuple[str, str], dict[tuple[str, str], str]] = defaultdict(dict)
    for sign in map(chr, chain(*_BLOCKS)):
        if name := _NAME.fullmatch(unicodedata.name(sign, "")):
            series, consonant, glide, vowel = name.groups("")
            # Ethiopic has two rows whose consonants have no spelling. Elsewhere that is a lone vowel.
            if consonant or series.startswith("ETHIOPIC"):
                rows[series, consonant][glide.lower(), vowel.lower()] = sign
    for (series, consonant), row in rows.items():
        # Ethiopic's sixth order, which Unicode spells E, is also the consonant with no vowel.
        bare = row.get(("", "e")) if series.startswith("ETHIOPIC") else None
        onset = _part(bare or next(iter(row.values())))
        sounds[onset] = consonant.lower()
        for (glide, vowel), sign in row.items():
            rest = [] if sign == bare else [name for name in (glide, vowel) if name]
            sounds.update({_part(name): "ə" if name == "v" else name for name in rest})
            yield sign, (onset, *map(_part, rest))


def _hangul_signs(sounds: dict[str, str]) -> Iterator[tuple[str, Parts]]:
    """Hangul's syllables, with their jamo as parts. Each part's sound goes into `sounds`."""

    def spelling(jamo: str) -> str:
        return unicodedata.name(unicodedata.normalize("NFC", jamo)).split()[-1].lower()

    sounds |= {_part(c): spelling(c + "\u1161")[:-1] for c in map(chr, range(0x1100, 0x1113))}
    sounds |= {_part(v): spelling(_SILENT_JAMO + v) for v in map(chr, range(0x1161, 0x1176))}
    sounds |= {_part(c): spelling(f"{_SILENT_JAMO}\u1161{c}")[1:] for c in map(chr, range(0x11A8, 0x11C3))}
    for sign in map(chr, _HANGUL):
        yield sign, tuple(map(_part, unicodedata.normalize("NFD", sign).removeprefix(_SILENT_JAMO)))


@cache
def _tables() -> _Tables:
    sounds: dict[str, str] = {}
    parts = dict(chain(_named_signs(sounds), _hangul_signs(sounds)))
    return _Tables(parts, {split: sign for sign, split in parts.items()}, sounds)


def parts_of(sign: str) -> Parts:
    """A syllable's consonants and vowel. Any other character is returned whole."""
    return _tables().parts.get(sign, (sign,)) if sign >= "\u1200" else (sign,)


def sound_of_part(part: str) -> str | None:
    """A part's sound in Latin letters, as Unicode's names spell it. None if it is no part."""
    return _tables().sounds.get(part) if part.startswith(OPEN) else None


def _signs(run: re.Match[str]) -> str:
    parts, signs, written = tuple(_PART.findall(run[0])), _tables().signs, ""
    while parts:
        size = next((n for n in range(min(_MOST_PARTS, len(parts)), 0, -1) if parts[:n] in signs), 0)
        # A search may spell what the script cannot. A lone consonant is then its row's first sign.
        name = parts[0][1:-1]
        written += signs[parts[:size]] if size else name * (name in _tables().parts)
        last, parts = parts[0], parts[size or 1 :]
    return written or next((sign for split, sign in signs.items() if last in split), run[0])


def join_syllables(text: str) -> str:
    """Turn each run of parts back into signs. A spare vowel is left out, unless it is all that there is."""
    return _RUN.sub(_signs, text)
