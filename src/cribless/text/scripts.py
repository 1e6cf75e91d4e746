"""What Unicode's properties say of a script, and which scripts a text is written in."""

import unicodedata
from collections import Counter
from collections.abc import Mapping
from functools import cache

import regex

HAN = "HAN"
_SHARED = regex.compile(r"[\p{Script=Common}\p{Script=Inherited}]")
# The first word of a character's name is its script, but for these.
_BY_PROPERTY = {
    "LATIN": regex.compile(r"\p{Latin}"),
    "KANA": regex.compile(r"[\p{Hiragana}\p{Katakana}]"),
    HAN: regex.compile(r"\p{Han}"),
}
_UNSPACED = regex.compile(r"\p{Line_Break=Complex_Context}")
_SECOND_SCRIPT = 1 / 3  # Of the letters. A script with fewer is that of stray foreign words.
_BORROWED = 1e-3  # Of the letters: the least for a letter that an alphabet has taken from another script.


@cache
def script_of(character: str) -> str:
    """A character's script, such as LATIN. It is empty for a mark, a digit or a sign that scripts share."""
    if _SHARED.match(character):
        return ""
    named = next((name for name, pattern in _BY_PROPERTY.items() if pattern.match(character)), None)
    return named or unicodedata.name(character, "UNKNOWN").split()[0]


def character_counts(words: Mapping[str, int]) -> Counter[str]:
    """How often each character occurs, given how often each word does."""
    counts: Counter[str] = Counter()
    for word, count in words.items():
        for character in word:
            counts[character] += count
    return counts


def script_shares(characters: Mapping[str, int]) -> dict[str, float]:
    """Each script's share of the letters and marks that belong to one, the largest first."""
    counts: Counter[str] = Counter()
    for character, count in characters.items():
        if script_of(character) and unicodedata.category(character)[0] in "LM":
            counts[script_of(character)] += count
    return {script: count / counts.total() for script, count in counts.most_common()}


def is_unspaced(characters: Mapping[str, int]) -> bool:
    """Whether most letters are of scripts that put no spaces between words, such as Thai and Khmer."""
    letters = {character: count for character, count in characters.items() if character.isalpha()}
    return 2 * sum(count for c, count in letters.items() if _UNSPACED.match(c)) > sum(letters.values())


def foreign_characters(words: Mapping[str, int]) -> set[str]:
    """The characters that belong to stray words of other scripts, given each word's count.

    A letter of another script is not foreign if it is common, and mostly stands among the text's own letters,
    as the Greek θ does in some Latin alphabets. A Han character is never such a letter.
    """
    characters = character_counts(words)
    shares = script_shares(characters)
    own = {"", *list(shares)[:1], *(script for script, share in shares.items() if share >= _SECOND_SCRIPT)}
    foreign = {character for character in characters if script_of(character) not in own}
    among_own: Counter[str] = Counter()
    for word, count in words.items():
        strangers = [character for character in word if character in foreign]
        if len(strangers) <= min(2, len(word) / 2):
            among_own.update(dict.fromkeys(strangers, count))
    least = _BORROWED * characters.total()
    return {c for c in foreign if script_of(c) == HAN or among_own[c] < max(least, characters[c] / 2)}
