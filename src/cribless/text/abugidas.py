"""Putting an abugida's letters in the order and number of its sounds, by Unicode's Indic properties.

In a script with a virama, a consonant has a vowel unless the virama or a vowel sign follows. Its units are
therefore the consonant with the virama, and the independent vowel: कि is क् इ, and क is क् अ. In Thai and Lao,
a vowel that is stored before its consonant is moved after it.
"""

import unicodedata
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import regex

# Before a letter, it keeps that from joining the unit before. After the inherent vowel, it ends a word.
APART = "◌"

_CONSONANT = r"\p{InSC=Consonant}\p{InSC=Nukta}?"
_VIRAMA, _EARLY = r"\p{InSC=Virama}", r"\p{Logical_Order_Exception}"
_VOWEL = r"[\p{InSC=Vowel_Dependent}\p{InSC=Vowel_Independent}]"
_SYLLABLE = regex.compile(
    rf"(?P<early>{_EARLY})?(?P<consonant>{_CONSONANT})"
    rf"(?:(?P<virama>{_VIRAMA}[\u200c\u200d]*)|(?P<sign>(?!{_EARLY})\p{{InSC=Vowel_Dependent}}))?|.",
    regex.DOTALL,
)
_JOINS = regex.compile(f"{_VOWEL}|{_EARLY}")
_DEAD_THEN_VOWEL = regex.compile(f"({_CONSONANT})({_VIRAMA})({_VOWEL})")
_CONSONANT_THEN_EARLY = regex.compile(f"({_CONSONANT})({_EARLY})")


class _Script(NamedTuple):
    virama: str
    inherent: str
    independent: dict[str, str]  # The vowel letter of each vowel sign that has one.
    signs: dict[str, str]  # The reverse. The inherent vowel's sign is empty.


@cache
def _script(block: int) -> _Script | None:
    """The virama and vowels of the script in a block of 128 code points, if it has a virama."""
    names = {unicodedata.name(c, ""): c for c in map(chr, range(128 * block, 128 * block + 128))}
    viramas = [c for c in names.values() if regex.match(_VIRAMA, c)]
    letters = [c for c in names.values() if regex.match(r"\p{InSC=Vowel_Independent}", c)]
    if len(viramas) != 1 or not letters:
        return None
    inherent = next((c for c in letters if unicodedata.name(c).endswith(" LETTER A")), letters[0])
    pairs = ((c, names.get(name.replace(" VOWEL SIGN ", " LETTER "))) for name, c in names.items())
    independent = {sign: c for sign, c in pairs if c and c in letters and c not in (sign, inherent)}
    return _Script(viramas[0], inherent, independent, {c: s for s, c in independent.items()} | {inherent: ""})


def _script_of(character: str) -> _Script | None:
    return _script(ord(character) // 128)


@cache
def _units_of(syllable: str, is_last: bool) -> tuple[str, ...]:
    found = _SYLLABLE.match(syllable)
    if not found or not found["consonant"]:
        return (syllable,)
    early, consonant, virama, sign = found.group("early", "consonant", "virama", "sign")
    if not (script := _script_of(consonant[0])):
        return tuple(filter(None, (consonant + (virama or ""), early, sign)))
    stray = [APART + early] if early else []  # It is of another script than the consonant.
    if virama:
        return (*stray, consonant + virama)
    vowel = script.independent.get(sign, sign) if sign else script.inherent + APART * is_last
    return (*stray, consonant + script.virama, vowel)


@cache
def _would_join(before: str, letter: str) -> bool:
    return bool(_JOINS.match(letter)) and join_vowels(before + letter) != before + letter


def split_syllables(word: str, is_whole: bool = True) -> Iterator[tuple[str, list[str]]]:
    """Each syllable or lone character of a word, with its units.

    Many languages do not say the inherent vowel at a word's end. So if the word `is_whole`, it is a unit of
    its own there, whose sound or silence can be learned.
    """
    before = ""
    for found in _SYLLABLE.finditer(word):
        units = list(_units_of(text := found[0], is_whole and found.end() == len(word)))
        if units == [text] and _would_join(before, text):
            units = [APART + text]
        before = units[-1]
        yield text, units


def _with_sign(found: regex.Match[str]) -> str:
    consonant, virama, vowel = found.groups()
    script = _script_of(consonant[0])
    if not script or virama != script.virama:
        return found[0]
    if vowel in script.signs:
        return consonant + script.signs[vowel]
    return found[0] if unicodedata.category(vowel) == "Lo" else consonant + vowel


def join_vowels(text: str) -> str:
    """Turn joined units back into the script's own spelling."""
    text = _DEAD_THEN_VOWEL.sub(_with_sign, _CONSONANT_THEN_EARLY.sub(r"\2\1", text))
    return text.replace(APART, "")
