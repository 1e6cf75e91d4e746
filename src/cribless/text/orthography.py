"""The description of a spelling: which signs are letters, which letters are the same, and a word's units."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property, lru_cache
from itertools import chain
from pathlib import Path
from typing import Literal

import regex

from cribless.errors import InputError
from cribless.files import read_record, write_json
from cribless.ownership import remove
from cribless.text.scripts import script_of
from cribless.text.units import clusters, grouped, marks_apart, to_letters, to_units
from cribless.text.words import BOUNDARY, letters

ORTHOGRAPHY, _VERSION = "orthography.json", 1
GAP = "…"  # What a character becomes if the user says that it is punctuation.
Case = Literal["lower", "turkic", "upper", "keep"]

# Soft hyphens, zero-width spaces, marks of direction, variation selectors and Arabic's tatweel.
_UNSEEN = regex.compile(r"[\u00ad\u200b\u2060\ufeff\u0640\p{Bidi_Control}\ufe00-\ufe0f]")
# Ligatures, presentation forms, and the wide and narrow forms of East Asian type.
_SHAPES = regex.compile(r"[\u0132\u0133\u01c4-\u01cc\u01f1-\u01f3\ufb00-\ufdff\ufe70-\ufefc\uff01-\uffdc]+")
_REPEATED = regex.compile(r"([\u0300-\u036f\u200c\u200d])\1+")  # A mark typed twice looks like one.
_HAMZA = r"[\u0653-\u0655]"  # With one of these, an Arabic letter is another letter, and looks like no other.
_HYPHENS = regex.compile(r"[\u2010\u2011]")
_LONGEST_TONE = 3  # Digits in a row. More are a number, even where digits are letters.


def plain_forms(text: str) -> str:
    """Text in composed form, with plain letters for ligatures and shaped forms, and nothing invisible."""
    if text.isascii():
        return text
    text = _SHAPES.sub(lambda found: unicodedata.normalize("NFKC", found[0]), text)
    return unicodedata.normalize("NFC", _HYPHENS.sub("-", _UNSEEN.sub("", text)))


def any_of(characters: Iterable[str]) -> str:
    """A regular expression for one of the characters."""
    return f"[{escaped}]" if (escaped := "".join(f"\\U{ord(c):08x}" for c in characters)) else "(?!)"


def word_pattern(inside: str) -> regex.Pattern[str]:
    """Finds runs of letters and digits, which the signs `inside` may join. Two hyphens are a dash."""
    run, sign = r"[\p{L}\p{N}][\p{L}\p{N}\p{M}]*", rf"(?!--){any_of(inside)}\p{{M}}*"
    return regex.compile(rf"{run}(?:[\u200c\u200d]+[\p{{L}}\p{{N}}\p{{M}}]+|(?:{sign})+{run})*")


def count_words(tokens: Mapping[str, int], inside: str) -> Counter[str]:
    """Count the runs that `word_pattern` finds, given the counts of a text's tokens."""
    pattern, words = word_pattern(inside), Counter[str]()
    for token, count in tokens.items():
        for word in pattern.findall(token):
            words[word] += count
    return words


@dataclass(frozen=True)
class Orthography:
    """How running text becomes words, and words become units.

    The defaults describe a folder with no `orthography.json`: the apostrophe is a letter inside a word, and
    each letter is one unit. `cribless.text.learning` finds the fields from a text.
    """

    case: Case = "lower"
    uncased: str = ""  # Letters whose case is never changed.
    script: str = ""
    same: dict[str, str] = field(default_factory=lambda: {"’": "'"})  # Look-alikes, and what each becomes.
    apostrophe: str = "'"  # How words write the sign that the other fields call '.
    inside: str = "'"  # Signs that are letters between two others,
    first: str = ""  # at the start of a word,
    last: str = ""  # and at its end.
    doubtful: str = ""  # Those of `first` and `last` that are punctuation there too,
    punctuated: list[str] = field(default_factory=list)  # as in these forms, which lose their outer sign.
    doubled: str = ""  # Of the doubtful signs, those that may stand twice at an edge. Any other stands once.
    digits: str = ""  # Digits that are letters.
    spaces: Literal["words", "phrases", "none"] = "words"  # What the text puts spaces between.
    splits_signs: bool = False  # Whether units come from `cribless.text.units`, or are the letters.
    groups: list[list[str]] = field(default_factory=list)  # Runs of units that are one, such as digraphs.
    inventory: list[str] = field(default_factory=list)  # The units of the text, before any are grouped.

    def save(self, folder: Path) -> None:
        """Write it as `orthography.json` in `folder`. The defaults need no file, and remove an old one."""
        if self == PLAIN:
            remove(folder / ORTHOGRAPHY)
        else:
            write_json(folder / ORTHOGRAPHY, _VERSION, asdict(self))

    @classmethod
    def load(cls, folder: Path) -> "Orthography":
        """Read the `orthography.json` of `folder`. Without one, the result is `PLAIN`."""
        return read_record(cls, folder / ORTHOGRAPHY, _VERSION) if (folder / ORTHOGRAPHY).exists() else PLAIN

    @classmethod
    def named(cls, folder: Path) -> "Orthography":
        """Read the orthography of a folder that a user has named for it: a prepared text, or a model."""
        if not any((folder / name).exists() for name in (ORTHOGRAPHY, "summary.json", "phones.txt")):
            raise InputError(f"{folder} has no {ORTHOGRAPHY}. Give a work directory's data/text, or a model.")
        return cls.load(folder)

    def in_case(self, text: str) -> str:
        """Text in composed form, and in the case that words have."""
        if self.uncased and len(text) > 1 and any(letter in text for letter in self.uncased):
            parts = regex.split(f"({any_of(self.uncased)})", text)
            return "".join(part if part in self.uncased else self.in_case(part) for part in parts)
        if self.case == "keep" or text in self.uncased:
            return text
        if self.case == "turkic":
            text = text.replace("I", "ı")
        text = text.upper() if self.case == "upper" else text.replace("İ", "i").lower()
        return unicodedata.normalize("NFC", text)

    @cached_property
    def _lookalike(self) -> regex.Pattern[str]:
        forms = sorted(self.same, key=len, reverse=True)
        return regex.compile(f"(?:{'|'.join([*map(regex.escape, forms), _REPEATED.pattern])})(?!{_HAMZA})")

    def unified(self, token: str) -> str:
        """A token with one form for each set of look-alikes. A foreign word or a number keeps its own."""
        parts = unicodedata.normalize("NFD", token)
        if not self._lookalike.search(parts):
            return token
        is_foreign = self.script not in map(script_of, parts)

        def usual(found: regex.Match[str]) -> str:
            stays = is_foreign and (script_of(found[0][0]) or found[0].isdigit())
            return found[0] if stays else self.same.get(found[0], found[0])

        return unicodedata.normalize("NFC", _REPEATED.sub(r"\1", self._lookalike.sub(usual, parts)))

    def fold(self, token: str) -> str:
        """A token in the forms and the case that words have. Its punctuation stays."""
        return self.unified(self.in_case(plain_forms(token))).replace("'", self.apostrophe)

    def _edge(self, word: str, signs: str, allowed: str, is_end: bool) -> str:
        """As many of `signs`, which run outwards from an edge of `word`, as are its letters."""
        taken = ""
        for sign in signs:
            form = word + taken + sign if is_end else sign + taken + word
            is_mark = is_end and taken and unicodedata.category(sign)[0] == "M"
            is_punctuation = sign in self.doubtful and (
                taken.count(sign) > (sign in self.doubled) or form in self._punctuated
            )
            if not is_mark and (sign not in allowed or is_punctuation):
                break
            taken = taken + sign if is_end else sign + taken
        return taken

    @cached_property
    def _punctuated(self) -> frozenset[str]:
        return frozenset(self.punctuated)

    @cached_property
    def _word(self) -> regex.Pattern[str]:
        return word_pattern(self.inside)

    def _words_of(self, token: str) -> Iterator[str]:
        token, free = self.unified(self.in_case(plain_forms(token))), 0
        if token.isalpha():
            yield token
            return
        for found in self._word.finditer(token):
            word, (start, end) = found[0], found.span()
            if any(map(str.isalpha, word)):
                before = self._edge(word, token[free:start][::-1], self.first, is_end=False)
                after = self._edge(word, token[end:], self.last, is_end=True)
                word, end = before + word + after, end + len(after)
            free = end
            yield word.replace("'", self.apostrophe)

    @cached_property
    def _cached_words(self) -> Callable[[str], tuple[str, ...]]:
        return lru_cache(1 << 19)(lambda token: tuple(self._words_of(token)))

    def words(self, text: str) -> list[str]:
        """Split text into folded words, without punctuation. Numbers stay, for the caller to judge."""
        return list(chain.from_iterable(map(self._cached_words, text.split())))

    def is_number(self, word: str) -> bool:
        """Whether a word holds a digit or a numeral that is not a letter of this spelling."""
        if word.isalpha():
            return False
        runs = regex.findall(r"\p{N}+", word)
        is_spelt = all(len(run) <= _LONGEST_TONE and not run.strip(self.digits) for run in runs)
        return bool(runs) and not (is_spelt and any(map(str.isalpha, word)))

    @cached_property
    def _groups(self) -> frozenset[tuple[str, ...]]:
        return frozenset(map(tuple, self.groups))

    @cached_property
    def _inventory(self) -> frozenset[str]:
        return frozenset(self.inventory)

    def units(self, word: str, is_whole: bool = True) -> list[str]:
        """A word's units. `is_whole` is false for a piece that does not end its word."""
        units = list(to_units(word, is_whole)) if self.splits_signs else letters(word)
        if self.inventory and not self._inventory.issuperset(units):
            units = [part for unit in units for part in marks_apart(unit, self._inventory)]
        return grouped(units, self._groups) if self.groups else units

    def spell(self, words: Iterable[str]) -> list[str]:
        """The units of a sentence, with BOUNDARY after each word."""
        return [unit for word in words for unit in (*self.units(word), BOUNDARY)]

    def written(self, joined: str) -> str:
        """The word whose units, joined with nothing between, are `joined`."""
        return unicodedata.normalize("NFC", to_letters(joined)) if self.splits_signs else joined

    def clusters(self, word: str) -> list[str]:
        """The smallest parts of a word that can be written alone, of which word pieces are made."""
        return [text for text, _ in clusters(word)] if self.splits_signs else letters(word)

    def all_units(self) -> set[str]:
        """Every unit that a word in the text's letters can have."""
        return {*self.inventory, *map("".join, self.groups)}

    def line(self, words: Iterable[str]) -> str:
        """Words as running text: with spaces between them, unless the text has none."""
        return ("" if self.spaces == "none" else " ").join(words)


PLAIN = Orthography()
