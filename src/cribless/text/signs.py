"""Learning which signs and digits are letters, from how a text uses them."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from statistics import fmean
from typing import NamedTuple

import regex

from cribless.text.edges import Context, edge_of
from cribless.text.orthography import Orthography, any_of, count_words
from cribless.text.units import RESERVED

UNFIT = "<▁" + RESERVED  # Symbol tables, word pieces and units give these a meaning.
_SIGN = regex.compile(r"[\p{P}\p{S}]")
# Commas, brackets, paired quotation marks, dashes, pictures, and a script's own stops and word dividers.
_NEVER = regex.compile(
    rf"(?![-'‘|!?.:;\p{{Word_Break=ALetter}}])[>…¿¡{UNFIT}\p{{Ps}}\p{{Pe}}\p{{Pi}}\p{{Pf}}\p{{Pd}}"
    r"\p{Extended_Pictographic}\p{Terminal_Punctuation}\p{Line_Break=Break_After}\p{Line_Break=Glue}]"
)
_IN_WORDS = regex.compile(r"['‘`´]|(?!:)[\p{Word_Break=ALetter}\p{Word_Break=MidLetter}]")
_STOPS = ".,;:!?"  # They follow a word, and a typist may forget the space after them.
_STOP = regex.compile(r"\p{Terminal_Punctuation}")
_PAIRED = "'‘\"`*_-"  # They are punctuation at both edges of a word.
# The least share of the words that must have a sign, for it to be a letter.
_AS_MODIFIER, _AS_SYMBOL, _AS_HYPHEN, _AS_PUNCTUATION = 0.002, 0.01, 0.015, 0.02
_PAST_DOUBT = 0.08  # No typist forgets so many spaces.
_UNPAIRED = 0.03  # Of the words: more signs at one edge than quotations could leave.
_UNQUOTED = 0.004  # The same, counting only where nothing suggests a quotation.
_NO_QUOTATION = 2.0  # The log odds of a letter there.
_STEADY = 0.008  # Of the words that recur: those that always have the sign at an edge.
_HARDLY = 0.1  # Of the uses that a letter would have in some place.
_QUOTATION = 50  # Words, within which the other end of a quotation is looked for.
_AFTER_LETTER = regex.compile(r"(?<=[\p{L}\p{M}])\p{N}{1,3}(?!\p{N})")


@cache
def can_be_letter(character: str) -> bool:
    """Whether a character is a sign that some spelling might use as a letter."""
    return bool(_SIGN.match(character)) and not _NEVER.match(character)


def _least_share(sign: str) -> float:
    if unicodedata.category(sign) == "Sk" and not sign.isascii():
        return _AS_MODIFIER
    if sign == "-":
        return _AS_HYPHEN
    return _AS_PUNCTUATION if sign in _STOPS + _PAIRED + "/" else _AS_SYMBOL


def inner_signs(tokens: Mapping[str, int], has_spaces: bool) -> str:
    """The signs that are letters between two others, given the counts of a text's folded tokens.

    In a script that puts no spaces between words, stops stand between letters too, and are none themselves.
    """
    signs = {c for token in tokens for c in token if not c.isalnum() and can_be_letter(c)}
    words = count_words(tokens, "".join(signs if has_spaces else signs - set(_STOPS)))
    # A sign that leads to a number, as in art.1.2, belongs to the number.
    digits = letter_digits(words) if has_spaces else ""
    number = rf"[\p{{P}}\p{{S}}]*(?!{any_of(digits)})\p{{N}}"
    having: dict[str, list[str]] = defaultdict(list)
    after_letter = regex.compile(rf"(?<=[\p{{L}}\p{{M}}][\p{{P}}\p{{S}}]*)[\p{{P}}\p{{S}}](?!{number})")
    for word in words:
        for sign in set(after_letter.findall(word)):
            having[sign].append(word)

    def is_letter(sign: str) -> bool:
        inside = sum(map(words.__getitem__, having[sign]))
        if _IN_WORDS.match(sign) or inside < _least_share(sign) * words.total():
            return bool(_IN_WORDS.match(sign))
        if sign not in _STOPS or (sign in ":!?" and inside >= _PAST_DOUBT * words.total()):
            return True
        # A lost space leaves two words, and an abbreviation lone letters.
        parts = [word.split(sign) for word in having[sign]]
        slips = sum(all(map(words.__contains__, split)) or max(map(len, split)) == 1 for split in parts)
        uses = sum(count for token, count in tokens.items() if sign in token)
        is_typed_so = sign in ".;" and (inside < uses / 4 or len(parts) < 3)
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
        use, sign = self.uses[place], self.uses[place].signs[side][depth]
        before, after = self.uses[place - 1], self.uses[(place + 1) % len(self.uses)]
        typed, inner = use.typed[side][depth : depth + 1], use.signs[side][:depth]
        letter = inner or unicodedata.normalize("NFD", use.word[-side])[0]
        if not side:
            is_after_stop = use.opens_paragraph or not set(before.signs[1]).isdisjoint(_STOPS)
            is_closed = any(sign in other.signs[1][1:] for other in self.uses[place : place + _QUOTATION])
            signs = use.is_capitalised + is_after_stop + (is_closed or sign in use.signs[1])
            return Context(
                (_NO_QUOTATION, 1.0, 0.0, -1.0)[signs], (typed, use.is_capitalised, is_after_stop, letter)
            )
        opens = after.opens_paragraph or after.is_capitalised or bool(after.signs[0].strip("'"))
        outer = use.signs[1][depth + 1 : depth + 2]
        if sign not in _PAIRED:
            return Context(0.0 if opens and not outer else 1.5, (typed, outer, opens, letter))
        earlier = self.uses[max(0, place - _QUOTATION) : place + 1]
        opened = max((n for n, other in enumerate(earlier) if sign in other.signs[0]), default=None)
        is_open = opened is not None and not any(sign in other.signs[1][1:] for other in earlier[opened:-1])
        is_near = opened is not None and not any(sign in other.signs[1] for other in earlier[opened:-1])
        return Context(
            _NO_QUOTATION * (not is_open) - is_open * (is_near + bool(outer)) / 2,
            (typed, bool(outer), is_open, letter),
        )

    @cached_property
    def _bare(self) -> list[tuple[str, Context | None]]:
        return [(use.word, None) for use in self.uses]

    @cached_property
    def _touched(self) -> list[list[int]]:
        """For each side, the places of the uses that have a sign there."""
        return [[place for place, use in enumerate(self.uses) if use.signs[side]] for side in (0, 1)]

    def _stems(self, sign: str, side: int, others: str) -> list[tuple[str, Context | None]]:
        stems = self._bare.copy()
        for place in self._touched[side]:
            word, run = self.uses[place].word, self.uses[place].signs[side]
            depth = len(run) - len(run.lstrip(others))
            stem = word + run[:depth] if side else run[:depth][::-1] + word
            stems[place] = stem, self._context(place, side, depth) if run[depth : depth + 1] == sign else None
        return stems

    def _punctuated(self, sign: str, side: int, others: str) -> list[str] | None:
        """The forms in which a sign that may be punctuation is that. None if it is never a letter there."""
        edge, size = edge_of(self._stems(sign, side, others)), len(self.uses)
        steady, recurring = edge.steady_stems()
        opposite = sum(sign in self.uses[place].signs[1 - side] for place in self._touched[1 - side])
        contexts = [context for uses in edge.signed.values() for context in uses]
        unpaired = len(contexts) - 2 * opposite
        unquoted = min(unpaired, sum(context.odds >= _NO_QUOTATION for context in contexts))
        stopped = sum(self.uses[place].signs[1][:2] in (f"{sign}.", f"{sign},") for place in self._touched[1])
        # A term may be in quotation marks every time, but then the marks are paired.
        is_common, least = self._is_common_inside(sign), max(2, _STEADY * recurring)
        if not (
            (steady >= least / 2 if is_common else steady >= least and unpaired > 0)
            or (sign in _PAIRED and sign != "-" and unpaired >= max(2, _UNPAIRED * size))
            or (sign in "'‘" and unquoted >= max(3, _UNQUOTED * size))
            or (sign == ":" and stopped >= _AS_MODIFIER * size)
        ):
            return None
        chances = edge.chances(opposite + _AS_MODIFIER * size if sign in _PAIRED else size)
        return [stem + sign if side else sign + stem for stem, chance in chances.items() if chance < 0.5]

    def _marks_a_pause(self, sign: str) -> bool:
        """Whether a sign after words is a comma or a stop, as Greek's raised dot is, or a bar for a danda.

        A letter would stand inside words too, or have a stop after it about as often as other letters do.
        """
        if unicodedata.category(sign) != "Po" and sign != "|":
            return False
        own = [use.signs[1] for use in self.uses if sign in use.signs[1]]
        if self._is_common_inside(sign, _HARDLY * len(own) / len(self.uses)):
            return False
        usual = fmean(bool(_STOP.search(use.signs[1])) for use in self.uses)
        return fmean(bool(_STOP.search(signs)) for signs in own) <= _HARDLY * usual

    def _is_common_inside(self, signs: str, share: float = _AS_PUNCTUATION) -> bool:
        return sum(count for word, count in self._words.items() if signs in word) >= share * len(self.uses)

    @cached_property
    def _words(self) -> Counter[str]:
        return Counter(use.word for use in self.uses)

    def decide(self, orthography: Orthography) -> Orthography:
        letters, doubtful, punctuated = ["", ""], set(), []
        for side in (0, 1):
            touching = Counter(
                sign for place in self._touched[side] for sign in set(self.uses[place].signs[side])
            )
            for sign in sorted(filter(can_be_letter, touching.keys() - set(".,;"))):
                if sign not in _PAIRED and not (sign in _STOPS and side):
                    is_common = touching[sign] >= _least_share(sign) * len(self.uses)
                    is_common = is_common and not (side and self._marks_a_pause(sign))
                    letters[side] += sign * (is_common or self._is_common_inside(sign))
                elif sign in _PAIRED or self._is_common_inside(sign):
                    others = "".join({*orthography.inside, *letters[side]} - {sign, *".,;"})
                    if (forms := self._punctuated(sign, side, others)) is not None:
                        letters[side] += sign
                        doubtful.add(sign)
                        punctuated += forms
        return replace(
            orthography,
            inside="".join(sorted({*orthography.inside, *letters[0], *letters[1]})),
            first=letters[0],
            last=letters[1],
            doubtful="".join(sorted(doubtful)),
            punctuated=sorted(punctuated),
            doubled="".join(
                sign for sign in sorted(doubtful) if self._is_common_inside(2 * sign, _AS_MODIFIER)
            ),
        )


def with_edge_signs(orthography: Orthography, uses: Sequence[Use]) -> Orthography:
    """Add to an orthography the signs that are letters at the start or the end of a word."""
    return _Edges(uses).decide(orthography)
