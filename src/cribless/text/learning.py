"""Learning an orthography from a text, and saying what was decided."""

import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice

import regex

from cribless.errors import InputError
from cribless.text.lookalikes import APOSTROPHES, learn_apostrophes, learn_case, learn_lookalikes
from cribless.text.orthography import GAP, Orthography, count_words, plain_forms, word_pattern
from cribless.text.scripts import character_counts, is_unspaced, script_shares
from cribless.text.signs import UNFIT, Use, inner_signs, letter_digits, with_edge_signs

_SAMPLE = 250_000  # Tokens, from which it is learned.
_RUN = regex.compile(r"(?:\S+\s*){1,500}")
MEAN_PHRASE = 20  # Letters. If what lies between spaces is longer, it is not a word.
_FEW_SPACES = 0.1  # Of the gaps between runs of letters. A text with fewer spaces there has none of its own.


@dataclass(frozen=True)
class Overrules:
    """What the user says of the spelling: `--letters`, `--punctuation` and `--keep-case`."""

    letters: str = ""
    punctuation: str = ""
    keep_case: bool = False

    def __post_init__(self) -> None:
        for name in ("letters", "punctuation"):
            object.__setattr__(self, name, "".join(plain_forms(getattr(self, name)).split()))
        if unfit := set(self.letters) & set(UNFIT):
            raise InputError(f"--letters cannot take {min(unfit)}. Replace it in the text with another sign.")
        if both := set(self.letters) & set(self.punctuation):
            raise InputError(f"--letters and --punctuation both have {min(both)}. Leave it out of one.")


def sample_of(paragraphs: Sequence[str]) -> tuple[list[list[str]], int]:
    """Runs of tokens to learn from, taken evenly through a text; and how many times larger the text is."""
    step = 1 + sum(paragraph.count(" ") + 1 for paragraph in paragraphs) // _SAMPLE
    runs = (found[0] for paragraph in paragraphs for found in _RUN.finditer(paragraph))
    return [run.split() for run in islice(runs, 0, None, step)], step


def _mapped(tokens: Counter[str], orthography: Orthography) -> Counter[str]:
    mapped: Counter[str] = Counter()
    for token, count in tokens.items():
        mapped[orthography.unified(orthography.in_case(token))] += count
    return mapped


def _with_forms(tokens: Counter[str], overrules: Overrules) -> Orthography:
    """The case, the script and the look-alikes."""
    words = count_words(tokens, "")
    case, uncased = learn_case(words)
    if overrules.keep_case:
        case, uncased = "keep", ""
    script = next(iter(script_shares(character_counts(words))), "")
    cased = Orthography(case, uncased, script, same={}, splits_signs=True)
    words = count_words(_mapped(tokens, cased), APOSTROPHES + "‘")
    named = set(unicodedata.normalize("NFD", cased.in_case(overrules.letters)))
    same = {form: usual for form, usual in learn_lookalikes(words, script).items() if form not in named}
    # One apostrophe, named as a letter, stands for them all. Several that are named stay apart.
    apart = "".join(named & set(APOSTROPHES + "‘ʻ"))
    apostrophes, usual = learn_apostrophes(words, apart if len(apart) > 1 else "")
    if not any(form in word for word in words for form in apostrophes.keys() | {"'"}):
        typed = character_counts(tokens)  # Where none is inside a word, those at the edges tell.
        usual = max(["'", *(form for form in apostrophes if not form.isalpha())], key=typed.__getitem__)
    same |= apostrophes
    for sign in filter(lambda sign: not sign.isnumeric(), cased.in_case(overrules.punctuation)):
        alike = [form for form in same if same[form] == same.get(sign, sign) and form not in named]
        same |= dict.fromkeys([sign, *alike, *"'" * (same.get(sign) == "'" and "'" not in named)], GAP)
    return replace(cased, same=same, apostrophe="'" if len(apart) > 1 else usual)


def _uses(sample: Sequence[Sequence[str]], orthography: Orthography) -> Iterator[Use]:
    pattern = word_pattern(orthography.inside)
    signs_at_ends = regex.compile(r"([\p{P}\p{S}]*).*?([\p{P}\p{S}]*)")

    def with_edges(token: str) -> list[tuple[str, tuple[str, str]]]:
        between = pattern.split(token)
        return [(word, (between[n][::-1], between[n + 1])) for n, word in enumerate(pattern.findall(token))]

    @cache
    def uses_in(token: str) -> list[Use]:
        found, ends = with_edges(orthography.unified(orthography.in_case(token))), ("", "")
        if as_typed := signs_at_ends.fullmatch(token):
            ends = as_typed[1][::-1], as_typed[2]
        is_capitalised = next(filter(str.isalpha, token), "").isupper()
        return [
            Use(word, signs, ends if len(found) == 1 else signs, is_capitalised, False)
            for word, signs in found
            if any(map(str.isalpha, word))
        ]

    for tokens in sample:
        uses = [use for token in tokens for use in uses_in(token)]
        yield from (use._replace(opens_paragraph=True) for use in uses[:1])
        yield from uses[1:]


def _overruled(orthography: Orthography, overrules: Overrules) -> Orthography:
    named = {orthography.same.get(letter, letter) for letter in overrules.letters}
    signs = {sign for sign in named if unicodedata.category(sign)[0] in "PS"}
    digits = {*orthography.digits, *filter(str.isnumeric, named)} - set(overrules.punctuation)
    return replace(
        orthography,
        inside="".join(sorted({*orthography.inside, *signs})),
        first="".join(sorted({*orthography.first, *signs})),
        last="".join(sorted({*orthography.last, *signs})),
        doubtful="".join(sorted(set(orthography.doubtful) - signs)),
        digits="".join(sorted(digits)),
    )


def _with_spaces(
    orthography: Orthography, sample: Sequence[Sequence[str]], words: Counter[str]
) -> Orthography:
    characters = character_counts(words)
    is_kana = orthography.script == "KANA" and characters.total() > MEAN_PHRASE / 3 * words.total()
    if not (is_kana or is_unspaced(characters) or characters.total() > MEAN_PHRASE * words.total()):
        return orthography
    spaces = sum(max(len(tokens) - 1, 0) for tokens in sample)
    return replace(orthography, spaces="phrases" if spaces > _FEW_SPACES * words.total() else "none")


def learn_orthography(sample: Sequence[Sequence[str]], overrules: Overrules) -> Orthography:
    """The orthography of a text, given runs of its tokens. The inventory is left for `normalise` to fill."""
    plain = cache(plain_forms)
    sample = [list(map(plain, run)) for run in sample]
    tokens = Counter(token for run in sample for token in run)
    orthography = _with_forms(tokens, overrules)
    folded = _mapped(tokens, orthography)
    has_spaces = orthography.script != "KANA" and not is_unspaced(character_counts(folded))
    orthography = _overruled(replace(orthography, inside=inner_signs(folded, has_spaces)), overrules)
    orthography = with_edge_signs(orthography, list(_uses(sample, orthography)))
    words = count_words(folded, orthography.inside)
    # In a script with no spaces, every number stands among letters.
    digits = letter_digits(words) if has_spaces else ""
    orthography = _overruled(replace(orthography, digits=digits), overrules)
    return _with_spaces(orthography, sample, words)
