"""Words and letters by fixed rules, for corpora and listeners. A user's text has an `Orthography`."""

import unicodedata

import regex

BOUNDARY = "<sp>"  # Ends each word in a spelling. No word can contain "<".

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))
_ACCENTS = regex.compile("[\u0300-\u036f]")
_TOKEN = regex.compile(r"[\p{L}\p{N}][\p{L}\p{N}\p{M}]*(?:['\u200c\u200d][\p{L}\p{N}\p{M}]+)*")
# An accent or tone mark is part of its letter. A script's own vowel signs are sounds, and so are letters.
_LETTER = regex.compile(r".[\u0300-\u036f\u1ab0-\u1aff\u1dc0-\u1dff\u200c\u200d]*")


def fold(text: str) -> str:
    """Put text in lower case and composed form, without invisible characters."""
    if text.isascii():
        return text.lower()
    text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return unicodedata.normalize("NFC", text.replace("’", "'").replace("İ", "i").lower())


def split_words(text: str) -> list[str]:
    """Split text into folded words, without punctuation. Numbers stay, for the caller to judge."""
    return _TOKEN.findall(fold(text))


def has_number(word: str) -> bool:
    """Whether a word holds a digit or a numeral of any script."""
    return not word.isalpha() and any(unicodedata.category(c).startswith("N") for c in word)


def letters(word: str) -> list[str]:
    """Split a word into letters, each with its accents and tone marks."""
    return list(word) if word.isascii() else _LETTER.findall(word)


def spell(words: list[str]) -> list[str]:
    """The letters of a sentence, with BOUNDARY after each word."""
    return [letter for word in words for letter in (*letters(word), BOUNDARY)]


def without_marks(word: str) -> str:
    """A word without its accents and tone marks."""
    return unicodedata.normalize("NFC", _ACCENTS.sub("", unicodedata.normalize("NFD", word)))
