"""Learning which signs and digits are letters, from how a text uses them."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import regex

from cribless.text.edges import Context, edge_of
from cribless.text.orthography import Orthography, word_pattern
from cribless.text.units import RESERVED

UNFIT = "<▁" + RESERVED  # Symbol tables, word pieces and units give these a meaning.
_SIGN = regex.compile(r"[\p{P}\p{S}]")
# Brackets, paired quotation marks, dashes, pictures, and a script's own stops and word dividers.
_NEVER = regex.compile(
    rf"(?![-'‘|!?.,:;\p{{Word_Break=ALetter}}])[>…{UNFIT}\p{{Ps}}\p{{Pe}}\p{{Pi}}\p{{Pf}}\p{{Pd}}"
    r"\p{Extended_Pictographic}\p{Terminal_Punctuation}\p{Line_Break=Break_After}]"
)
_IN_WORDS = regex.compile(r"['‘]|(?!:)[\p{Word_Break=ALetter}\p{Word_Break=MidLetter}]")  # As Unicode has it.
_STOPS = ".,;:!?"  # They follow a word, and a typist may forget the space after them.
_JOINERS = "-/"  # They join whole words in any language.
_PAIRED = "'‘\"`*_-"  # They are punctuation at both edges of a word.
# The least share of the words that must have a sign, for it to be a letter.
_AS_MODIFIER, _AS_SYMBOL, _AS_PUNCTUATION = 0.002, 0.01, 0.02
_UNPAIRED = 0.03  # Of the words: more signs at one edge than quotations could leave.
_STEADY = 0.008  # Of the words that recur: those that always have the sign at an edge.
_AFTER_LETTER = regex.compile(r"(?<=[\p{L}\p{M}])\p{N}{1,3}(?!\p{N})")


@cache
def can_be_letter(character: str) -> bool:
    """Whether a character is a sign that some spelling might use as a letter."""
    return bool(_SIGN.match(character)) and not _NEVER.match(character)


def _least_share(sign: str) -> float:
    if unicodedata.category(sign) == "Sk" and not sign.isascii():
        return _AS_MODIFIER
    return _AS_PUNCTUATION if sign in _STOPS + _JOINERS + _PAIRED else _AS_SYMBOL


def inner_signs(tokens: Mapping[str, int]) -> str:
    """The signs that are letters between two others, given the counts of a text's folded tokens."""
    signs = {c for token in tokens for c in token if not c.isalnum() and can_be_letter(c)}
    pattern, words = word_pattern("".join(signs)), Counter[str]()
    for token, count in tokens.items():
        for word in pattern.findall(token):
            words[word] += count
    having: dict[str, list[str]] = defaultdict(list)
    for word in words:
        for sign in set(regex.findall(r"(?<=[\p{L}\p{M}][\p{P}\p{S}]*)[\p{P}\p{S}]", word)):
            having[sign].append(word)

    def is_letter(sign: str) -> bool:
        inside = sum(map(words.__getitem__, having[sign]))
        if _IN_WORDS.match(sign) or inside < _least_share(sign) * words.total():
            return bool(_IN_WORDS.match(sign))
        if sign not in _STOPS:
            return True
        # A lost space leaves two words, and an abbreviation lone letters.
        parts = [word.split(sign) for word in having[sign]]
        slips = sum(split[-1] in words or max(map(len, split)) == 1 for split in parts)
        uses = sum(count for token, count in tokens.items() if sign in token)
        is_typed_so = sign in ".,;" and (inside < uses / 4 or len(parts) < 3)
        return len(parts) > 1 and slips < len(parts) / 2 and not is_typed_so

    return "".join(sorted({"'", *filter(is_letter, list(having))}))


def letter_digits(words: Mapping[str, int]) -> str:
    """The digits that are letters or tones, given the counts of a text's words.

    They follow a letter in many different words. Numbers that have lost their space do so too, but those
    use all ten digits, and are never followed by more letters.
    """
    having = [word for word in words if not word.isalpha() and _AFTER_LETTER.search(word)]
    stems = {regex.sub(r"\p{N}+", "", word) for word in having}
    if sum(map(words.__getitem__, having)) < _AS_SYMBOL * sum(words.values()):
        return ""
    if len(stems) < max(2, _AS_SYMBOL * len(words)):
        return ""
    counts = Counter(digit for word in having for digit in set("".join(_AFTER_LETTER.findall(word))))
    digits = [digit for digit, count in counts.items() if count >= _AS_SYMBOL * len(having)]
    inner = sum(bool(regex.search(r"[\p{L}\p{M}]\p{N}+\p{L}", word)) for word in having)
    return "" if len(digits) > 8 and inner < len(having) / 5 else "".join(sorted(digits))


class Use(NamedTuple):
    """A word in running text. The runs of signs at its edges are given from the word outwards."""

    word: str
    signs: tuple[str, str]  # Before it and after it, folded.
    typed: tuple[str, str]  # The same, before look-alikes were folded.
    is_capitalised: bool
    opens_paragraph: bool


@dataclass(frozen=True)
class _Edges:
    """The words of a text in order, as evidence of what the signs at their edges are."""

    uses: Sequence[Use]

    def _context(self, place: int, side: int, depth: int) -> Context:
        use, after = self.uses[place], self.uses[(place + 1) % len(self.uses)]
        outer, letter = use.signs[side][depth + 1 : depth + 2], use.word[-side]
        if not side:
            return use.typed[0][depth : depth + 1], use.is_capitalised, use.signs[0][:depth] or letter
        opens = after.opens_paragraph or after.is_capitalised or bool(after.signs[0].strip("'"))
        base = use.signs[1][:depth] or unicodedata.normalize("NFD", letter)[0]
        return use.typed[1][depth : depth + 1], (outer, opens), base

    def _stems(self, sign: str, side: int, others: str) -> Iterator[tuple[str, Context | None]]:
        for place, use in enumerate(self.uses):
            run = use.signs[side]
            depth = len(run) - len(run.lstrip(others))
            stem = use.word + run[:depth] if side else run[:depth][::-1] + use.word
            yield stem, self._context(place, side, depth) if run[depth : depth + 1] == sign else None

    def decide(self, orthography: Orthography) -> Orthography:
        touching = [Counter(use.signs[side][:1] for use in self.uses) for side in (0, 1)]
        anywhere = [Counter(sign for use in self.uses for sign in set(use.signs[side])) for side in (0, 1)]
        inner = Counter(sign for use in self.uses if not use.word.isalpha() for sign in set(use.word))
        size, letters, doubtful, punctuated = len(self.uses), ["", ""], set(), []
        signs = sorted(filter(can_be_letter, {*touching[0], *touching[1]} - {""}))
        for sign, side in ((sign, side) for sign in signs for side in (0, 1) if touching[side][sign]):
            is_common_inside = inner[sign] >= _AS_PUNCTUATION * size
            if sign not in _PAIRED and (sign not in _STOPS or not side):
                is_letter = is_common_inside or touching[side][sign] >= _least_share(sign) * size
                letters[side] += sign * (is_letter and sign not in ".,;")
            elif sign in _PAIRED or (sign in ":?!" and is_common_inside):
                others = "".join(s for s in {*orthography.inside, *letters[side]} - {sign} if s not in ".,;")
                edge = edge_of(list(self._stems(sign, side, others)))
                steady, recurring = edge.steady_stems()
                excess = touching[side][sign] - 2 * anywhere[1 - side][sign]
                is_steady = steady >= max(2, _STEADY * recurring) / (1 + is_common_inside)
                is_unpaired = sign in _PAIRED and sign != "-" and excess >= max(2, _UNPAIRED * size)
                stopped = sum(use.signs[1][:2] in (f"{sign}.", f"{sign},") for use in self.uses)
                if is_steady or is_unpaired or (sign == ":" and stopped >= _AS_MODIFIER * size):
                    letters[side] += sign
                    doubtful.add(sign)
                    most = anywhere[1 - side][sign] + _AS_MODIFIER * size if sign in _PAIRED else size
                    stems = [stem for stem, chance in edge.chances(most).items() if chance < 0.5]
                    punctuated += [stem + sign if side else sign + stem for stem in stems]
        return replace(
            orthography,
            inside="".join(
                sorted(
                    {*orthography.inside, *letters[0], *letters[1]} - set(_STOPS) | set(orthography.inside)
                )
            ),
            first=letters[0],
            last=letters[1],
            doubtful="".join(sorted(doubtful)),
            punctuated=sorted(punctuated),
        )


def with_edge_signs(orthography: Orthography, uses: Sequence[Use]) -> Orthography:
    """Add to an orthography the signs that are letters at the start or the end of a word."""
    return _Edges(uses).decide(orthography)
