"""What each letter sounds like, going by a lexicon or by other languages: a start for decipherment."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from cribless.corpora.ipa import features_of, uniform_confusions
from cribless.files import read_json, write_json
from cribless.lexicon.entries import Lexicon
from cribless.lexicon.g2p import align_letters
from cribless.lexicon.romanise import main_script, romanise
from cribless.lexicon.units import to_inventory
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.units import base_of

Sounds = dict[str, dict[str, float]]  # P(phone | letter). The empty phone is silence.
_FILE, _VERSION = "letter_sounds.json", 1
_RAREST_LETTER = 5e-4  # Of a language's letters. A rarer one comes of foreign words.
_RAREST_SOUND = 0.01
_MOST_WORDS = 3000
# Of what the phone recogniser hears for a phone: that phone, one with like features, any at all, and none.
_SAME, _ALIKE, _ANY, _UNHEARD = 0.55, 0.25, 0.1, 0.1
_FEATURE_COST = 1.0
_BY_ITS_BASE = 0.5  # The trust in a letter's sounding as it does without its accent, or as its romanisation.
_AS_IPA = 0.25  # The share that `with_ipa` gives a letter's value in the IPA, beside its usual sounds.


def _shares(counts: Mapping[str, float]) -> dict[str, float]:
    total = sum(counts.values())
    return {phone: round(n / total, 4) for phone, n in sorted(counts.items()) if n >= _RAREST_SOUND * total}


def sounds_in(lexicon: Lexicon, orthography: Orthography = PLAIN) -> Sounds:
    """Estimate P(phone | letter) by aligning a lexicon. A letter with two phones gives half to each."""
    words = list(lexicon)[:: 1 + len(lexicon) // _MOST_WORDS]
    counts: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    pairs = [
        pair for word in align_letters({word: lexicon[word] for word in words}, orthography) for pair in word
    ]
    for letter, phones in pairs:
        for phone in phones or [""]:
            counts[letter][phone] += 1 / max(1, len(phones))
    seen = Counter(letter for letter, _ in pairs)
    return {
        letter: _shares(counts[letter])
        for letter in sorted(counts)
        if seen[letter] > _RAREST_LETTER * len(pairs)
    }


def averaged(languages: Iterable[Sounds]) -> Sounds:
    """Average P(phone | letter) over languages. Each one that has a letter counts the same."""
    sums: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for sounds in languages:
        for letter, row in sounds.items():
            for phone, share in row.items():
                sums[letter][phone] += share
    return {letter: _shares(sums[letter]) for letter in sorted(sums)}


def save_sounds(folder: Path, sounds: Sounds, languages: Sequence[str]) -> None:
    write_json(folder / _FILE, _VERSION, {"languages": languages, "sounds": sounds})


def load_sounds(folder: Path) -> Sounds:
    return read_json(folder / _FILE, _VERSION)["sounds"]


def with_ipa(sounds: Sounds, alphabet: Sequence[str], phones: Sequence[str]) -> Sounds:
    """The letters' usual sounds, widened by their values in the IPA, as the nearest of `phones`.

    Many alphabets were made from the IPA, so a Latin letter may also stand for its sound there. For one that
    the source languages lack, such as ɛ or ŋ, that is all that is known.
    """
    fitted: Sounds = {}
    for letter in {*sounds, *map(base_of, alphabet)}:
        row = defaultdict(float, sounds.get(letter, {}))
        if main_script([letter]) == "LATIN" and letter.isalpha():
            for own in to_inventory(letter, phones):
                row[own] += _AS_IPA / (1 - _AS_IPA)
        if row:
            fitted[letter] = _shares(row)
    return fitted


def heard_table(
    sounds: Sounds, alphabet: Sequence[str], phones: Sequence[str]
) -> tuple[np.ndarray, list[str]]:
    """P(no phone, or each of `phones` | letter) for a recogniser that errs; and the unknown letters."""
    place = {phone: column for column, phone in enumerate(["", *phones])}
    anything = np.append(_UNHEARD, np.full(len(phones), (1 - _UNHEARD) / len(phones)))
    alike = np.full((len(phones), len(phones)), 1 / len(phones))
    if all(map(features_of, phones)):
        alike = uniform_confusions(phones, phones, _FEATURE_COST)
    errors = np.column_stack([np.full(len(phones), _UNHEARD), _SAME * np.eye(len(phones)) + _ALIKE * alike])
    errors[:, 1:] += _ANY / len(phones)
    errors = np.vstack([_SAME * np.eye(len(place))[0] + (1 - _SAME) * anything, errors])
    table, unknown = np.tile(anything, (len(alphabet), 1)), []
    for row, letter in zip(table, alphabet, strict=True):
        like = [letter] if letter in sounds else [base_of(letter)]
        like = like if like[0] in sounds else [latin for latin in romanise(letter) if latin in sounds]
        said = np.zeros(len(place))
        for phone, share in (pair for other in like for pair in sounds[other].items() if pair[0] in place):
            said[place[phone]] += share
        if said.any():
            row += (1.0 if letter in sounds else _BY_ITS_BASE) * (said / said.sum() @ errors - row)
        else:
            unknown.append(letter)
    return table, unknown
