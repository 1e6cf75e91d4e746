"""What an orthography does to a text, in words for the check before training."""

import shlex
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import regex

from cribless.text.orthography import GAP, Orthography
from cribless.text.signs import can_be_letter

Key = TypeVar("Key", str, tuple[str, str])

_WORTH_SAYING = 0.001  # Of the tokens. A sign that is taken out of fewer is named only in a short list.
_EVERYDAY = '.,;:!?"'  # At the edge of a word, nobody needs telling that these go.
_SIGN_OR_DIGIT = regex.compile(r"[\p{P}\p{S}\p{N}]")
_BETWEEN = regex.compile(r"(?<=[\p{L}\p{M}])[\p{P}\p{S}]+(?=\p{L})")
_AT_EDGE = regex.compile(r"[\p{P}\p{S}](?=\p{L})|(?<=[\p{L}\p{M}])[\p{P}\p{S}]")
_SHAPED = regex.compile(r"[\u0640\u0132\u0133\ufb00-\ufdff\ufe70-\ufefc]")
_CASES = {
    "turkic": "The text has a dotless ı, so I becomes ı, and İ becomes i",
    "upper": "The text is written in capitals, so its words stay in them",
    "keep": "Capitals and small letters are different letters, as --keep-case asks",
}


def _shown(character: str) -> str:
    return "◌" * (unicodedata.category(character[0])[0] == "M") + character


def _tally(examples: Counter[str], scale: int) -> str:
    count = examples.total() * scale
    return (
        f"{'about ' * (scale > 1)}{count:,} word{'s' * (count != 1)}, such as {examples.most_common(1)[0][0]}"
    )


def _option(name: str, signs: str) -> str:
    is_safe_in_double = "'" in signs and set(signs).isdisjoint('"$`!\\')
    return f'--{name} "{signs}"' if is_safe_in_double else f"--{name} {shlex.quote(signs)}"


@dataclass
class _Signs:
    """By sign, the words that keep it and the tokens that lose it; and the words that digits make numbers."""

    kept: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    lost: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    numbers: Counter[str] = field(default_factory=Counter)

    def add(self, orthography: Orthography, token: str, count: int) -> None:
        words, folded = orthography.words(token), orthography.fold(token)
        for word in filter(lambda word: any(map(str.isalpha, word)), words):
            if orthography.is_number(word):
                self.numbers[word] += count
                continue
            for sign in set(_SIGN_OR_DIGIT.findall(word)):
                self.kept[sign][word] += count
        for sign in {*"".join(_BETWEEN.findall(folded)), *set(_AT_EDGE.findall(folded)) - set(_EVERYDAY)}:
            is_sign = sign == orthography.apostrophe or can_be_letter(sign)
            if is_sign and folded.count(sign) > "".join(words).count(sign):
                self.lost[sign][token] += count


def _commonest_first(tallies: dict[Key, Counter[str]]) -> list[tuple[Key, Counter[str]]]:
    return sorted(tallies.items(), key=lambda item: (-item[1].total(), item[0]))


def _signs(orthography: Orthography, tokens: Counter[str], scale: int) -> Iterator[tuple[str, str]]:
    signs, rare = _Signs(), []
    for token in filter(_SIGN_OR_DIGIT.search, tokens):
        signs.add(orthography, token, tokens[token])
    for sign, words in _commonest_first(signs.kept):
        also = f" It is punctuation in {_tally(signs.lost.pop(sign), scale)}." if sign in signs.lost else ""
        cure = f"If it never is, pass {_option('punctuation', sign)}"
        yield "Letter", f"{sign} is a letter in {_tally(words, scale)}.{also} {cure}"
    for sign, words in _commonest_first(signs.lost):
        if words.total() < _WORTH_SAYING * (10 if sign in ".,;" else 1) * tokens.total():
            rare.append(f"{sign} ({words.total() * scale})")
        else:
            said = f"{sign} is taken for punctuation, and becomes a space, in {_tally(words, scale)}"
            yield "Punctuation", f"{said}. If it is a letter, pass {_option('letters', sign)}"
    if rare:
        said = f"These are taken out of a few words: {' '.join(rare)}"
        yield "Punctuation", f"{said}. Give --letters any that is a letter"
    if signs.numbers:
        digits = "".join(sorted(set(filter(str.isnumeric, signs.numbers.most_common(1)[0][0]))))
        said = f"Digits make a number of {_tally(signs.numbers, scale)}"
        yield "Numbers", f"{said}. If they are letters, name them, as in {_option('letters', digits)}"


def _lookalikes(orthography: Orthography, tokens: Counter[str], scale: int) -> Iterator[tuple[str, str]]:
    changed: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    forms = {form: orthography.fold(form) for form in ("'", *orthography.same)} | {
        form: usual for form, usual in orthography.same.items() if usual not in ("'", GAP)
    }
    for token, count in tokens.items():
        parts = unicodedata.normalize("NFD", orthography.in_case(token))
        for form, usual in forms.items():
            if form in parts and usual != form and usual != GAP:
                said = unicodedata.normalize("NFD", " ".join(orthography.words(token)))
                if said.count(usual) > parts.count(usual):
                    changed[form, usual][token] += count
    for (form, usual), words in _commonest_first(changed):
        named = f"{_shown(form)} (U+{ord(form[-1]):04X}) becomes {_shown(usual)} (U+{ord(usual[-1]):04X})"
        cure = f". If they differ, pass {_option('letters', form + usual)}" * (len(form + usual) == 2)
        yield "Look-alike", f"{named} in {_tally(words, scale)}{cure}"


def decisions(orthography: Orthography, sample: Sequence[Sequence[str]], scale: int) -> list[tuple[str, str]]:
    """Each decision about a text's spelling, as a heading and a sentence with a count and an example.

    `sample` has runs of the tokens of a text that is `scale` times as large.
    """
    tokens = Counter(token for run in sample for token in run)
    found = [*_signs(orthography, tokens, scale), *_lookalikes(orthography, tokens, scale)]
    if shaped := Counter({token: count for token, count in tokens.items() if _SHAPED.search(token)}):
        found.append(
            (
                "Look-alike",
                f"Ligatures, shaped forms and tatweel become plain letters in {_tally(shaped, scale)}",
            )
        )
    if orthography.case in _CASES:
        having = Counter(
            {
                t: n
                for t, n in tokens.items()
                if ("I" in t if orthography.case == "turkic" else t != t.lower())
            }
        )
        found.append(("Case", _CASES[orthography.case] + (f": {_tally(having, scale)}" if having else "")))
    if orthography.spaces != "words":
        found.append(
            ("Spaces", "The text has no spaces between its words, so the language model is of word pieces")
        )
    return found
