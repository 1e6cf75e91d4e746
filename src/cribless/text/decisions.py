"""What an orthography does to a text, in words for the check before training."""

import shlex
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import regex

from cribless.text.orthography import GAP, Orthography
from cribless.text.signs import can_be_letter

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


def _signs(orthography: Orthography, tokens: Counter[str], scale: int) -> Iterator[tuple[str, str]]:
    kept, taken_out, numbers = (
        defaultdict[str, Counter[str]](Counter),
        defaultdict[str, Counter[str]](Counter),
        Counter[str](),
    )
    for token, count in tokens.items():
        if not _SIGN_OR_DIGIT.search(token):
            continue
        words, folded = orthography.words(token), orthography.fold(token)
        for word in filter(lambda word: any(map(str.isalpha, word)), words):
            if orthography.is_number(word):
                numbers[word] += count
                continue
            for sign in {c for c in word if unicodedata.category(c)[0] in "PSN"}:
                kept[sign][word] += count
        touching = {*"".join(_BETWEEN.findall(folded)), *set(_AT_EDGE.findall(folded)) - set(_EVERYDAY)}
        for sign in touching:
            is_sign = sign == orthography.apostrophe or can_be_letter(sign)
            if is_sign and folded.count(sign) > "".join(words).count(sign):
                taken_out[sign][token] += count
    for sign, words_ in sorted(kept.items(), key=lambda item: -item[1].total()):
        also = f" It is punctuation in {_tally(taken_out[sign], scale)}." if sign in taken_out else ""
        yield (
            "Letter",
            f"{sign} is a letter in {_tally(words_, scale)}.{also} If it never is, pass {_option('punctuation', sign)}",
        )
    rare = []
    for sign, tokens_ in sorted(taken_out.items(), key=lambda item: -item[1].total()):
        if (
            sign not in kept
            and tokens_.total() < _WORTH_SAYING * (10 if sign in ".,;" else 1) * tokens.total()
        ):
            rare.append(f"{sign} ({tokens_.total() * scale})")
        elif sign not in kept:
            said = f"{sign} is taken for punctuation, and becomes a space, in {_tally(tokens_, scale)}"
            yield "Punctuation", f"{said}. If it is a letter, pass {_option('letters', sign)}"
    if rare:
        yield (
            "Punctuation",
            f"These are taken out of a few words: {' '.join(rare)}. Give --letters any that is a letter",
        )
    if numbers:
        digits = "".join(filter(str.isnumeric, numbers.most_common(1)[0][0]))
        said = f"Digits make a number of {_tally(numbers, scale)}"
        yield (
            "Numbers",
            f"{said}. If they are letters, name them, as in {_option('letters', ''.join(sorted(set(digits))))}",
        )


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
    for (form, usual), words in sorted(changed.items(), key=lambda item: -item[1].total()):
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
