"""Learning how a text uses case, and which look-alike characters are one letter in it."""

import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping

import regex

from cribless.text.orthography import Case
from cribless.text.scripts import character_counts, script_of

APOSTROPHES, TURNED = "'’ʼꞌ", "‘ʻ"
_MARKS_BELOW = ("\u0323", "\u0329")  # A dot, and a short line.
# Each set is one letter where the text shows it, and several where some alphabet tells them apart.
_ALIKE = (
    "aɑаα", "cс", "eе", "iі", "jј", "oоο", "pр", "sѕ", "xх", "yу", "ɛεєԑƹ", "ɔͻↄᴐ", "ŋƞη", "əǝә", "ɣγ", "ɩι",
    "ʋυ", "ɖðđ", "gɡ", "æӕ", "\u0326\u0327", "یيى", "کك", "هھ", "ӏil1",
)  # fmt: skip
# Unicode spells these consonants with no vowel in two ways: as a letter, or with a virama and a joiner.
_DEAD_CONSONANTS = dict(
    zip("ൺൻർൽൾൿৎ", (f"{c}\u200d" for c in ("ണ്", "ന്", "ര്", "ല്", "ള്", "ക്", "ত্")), strict=True)
)
_ALL_CAPITALS = 0.9  # Of the letters.
_COMMON = 0.002  # Of the letters.
_RESPELT = 0.5  # The share of a variant's words that the text must also have in the usual spelling.
_RARE = 0.05  # Of the usual form's uses. A rarer variant is a slip.
_MANY_WORDS = 5


def learn_case(words: Mapping[str, int]) -> tuple[Case, str]:
    """The case that words should have, and any small letters that a text in capitals uses as letters."""
    characters = character_counts(words)
    upper, lower = (sum(n for c, n in characters.items() if is_so(c)) for is_so in (str.isupper, str.islower))
    if upper > _ALL_CAPITALS * sum(n for c, n in characters.items() if c.isalpha() and script_of(c)):
        among = character_counts({w: n for w, n in words.items() if sum(map(str.isupper, w)) > len(w) / 2})
        return "upper", "".join(sorted(c for c, n in among.items() if c.islower() and n > _COMMON * upper))
    if characters["ı"] <= _COMMON * (upper + lower):
        return "lower", ""
    capitalised = [word for word in words if "I" in word]
    dotless, dotted = (sum(word.replace("I", i).lower() in words for word in capitalised) for i in "ıi")
    return "turkic" if characters["İ"] or dotless >= dotted else "lower", ""


def _is_respelling(words: Mapping[str, int], variant: str, usual: str) -> bool:
    """Whether most words with `variant` are also in the text with `usual`. Minimal pairs are far fewer."""
    having = [word for word in words if variant in word and len(word) > 2]
    return sum(word.replace(variant, usual) in words for word in having) > _RESPELT * len(having)


def _is_stray(words: Mapping[str, int], variant: str, script: str) -> bool:
    """Whether a letter of another script stands inside words of the text's own."""
    if script_of(variant) in ("", script):
        return False
    others = (word.replace(variant, "") for word in words if variant in word)
    return any(rest and {script_of(c) for c in rest} - {""} == {script} for rest in others)


def _letters(words: Mapping[str, int], characters: Counter[str], script: str) -> Iterator[tuple[str, str]]:
    """Each look-alike letter with its usual form. `words` are decomposed."""
    for alike in _ALIKE:
        forms = alike.upper() if characters[alike[0].upper()] > characters[alike[0]] else alike
        own = [form for form in forms if characters[form] and script_of(form) in ("", script)]
        if alike[0] == "ӏ":  # Cyrillic's stroke is typed as any upright line, and stands for none of them.
            own = [forms[0]] * (script == "CYRILLIC" and bool(characters[forms[0]]))
        usual = max(own, key=characters.__getitem__, default="")
        for form in forms if usual else "":
            is_rare = characters[form] <= _RARE * characters[usual] and not form.isascii()
            if form != usual and (
                (is_rare and script_of(form) == script)
                or _is_stray(words, form, script)
                or _is_respelling(words, form, usual)
            ):
                yield form, usual


def _marks(words: Mapping[str, int], characters: Counter[str]) -> Iterator[tuple[str, str]]:
    """The rarer mark below with the commoner, if they stand under the same letters; and dead consonants."""
    rarer, usual = sorted(_MARKS_BELOW, key=characters.__getitem__)
    bases = [
        {base for word in words for base in regex.findall(f"(.){mark}", word)} for mark in (rarer, usual)
    ]
    if bases[1] and (not bases[0] or bases[0] & bases[1]):
        yield rarer, usual
    # Always to the letter, since a word loses a joiner at its end and would then be another word.
    yield from (
        (sequence, letter)
        for letter, sequence in _DEAD_CONSONANTS.items()
        if characters[letter] or characters[sequence[0]]
    )


def learn_lookalikes(words: Mapping[str, int], script: str) -> dict[str, str]:
    """Each look-alike but the apostrophes, with the form that the text mostly writes. Both are decomposed."""
    parts: Counter[str] = Counter()
    for word, count in words.items():
        parts[unicodedata.normalize("NFD", word)] += count
    characters = character_counts(parts)
    return dict([*_letters(parts, characters, script), *_marks(parts, characters)])


def learn_apostrophes(words: Mapping[str, int], apart: str) -> tuple[dict[str, str], str]:
    """The apostrophes that are one letter, each with what it becomes at first; and how words write it.

    Those that may also be quotation marks become ', until it is known which are. `words` have only their
    inner apostrophes, but for those that Unicode calls letters. The characters `apart` are left alone.
    """
    counts = character_counts(words)
    plain = {ord(form): pair[0] for pair in (APOSTROPHES, TURNED) for form in pair}
    both = dict.fromkeys((word.translate(plain) for word in words), 1)
    are_two = all(sum(form[0] in word for word in both) >= _MANY_WORDS for form in (APOSTROPHES, TURNED))
    are_two &= not any(_is_respelling(both, *pair) for pair in ("‘'", "'‘"))
    forms = [form for form in APOSTROPHES + TURNED * (not are_two) if form not in apart]
    usual = max(forms, key=counts.__getitem__, default="'")
    same = {form: usual if form.isalpha() and usual.isalpha() else "'" for form in forms}
    return {form: becomes for form, becomes in same.items() if form != becomes}, usual
