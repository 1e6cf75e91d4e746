"""Scripts, and Latin letters for the others."""

import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import cache
from typing import Any

from cribless.text import words as text_words


@cache
def _uroman() -> Any:
    import uroman  # It takes seconds to load.

    return uroman.Uroman()


@cache
def _script(letter: str) -> str:
    return unicodedata.name(letter, "?").split()[0]


def main_script(words: Iterable[str]) -> str:
    """Its name in Unicode, such as LATIN."""
    counts = Counter(_script(letter) for word in words for letter in word if letter.isalpha())
    return max(counts, key=counts.__getitem__, default="")


def without_marks(word: str) -> str:
    """A word without its accents, in decomposed form."""
    return unicodedata.normalize("NFD", text_words.without_marks(word))


def romanise(word: str) -> str:
    """In the letters a to z: the thesis's `share` for Latin ones, and uroman for the rest (section 4.2)."""
    plain = without_marks(word)
    latin = plain if plain.isascii() else _uroman().romanize_string(word).lower()
    return "".join(c for c in without_marks(latin) if "a" <= c <= "z")
