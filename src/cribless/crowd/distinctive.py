"""A misperception G2P that needs no answers to learn from (Hasegawa-Johnson et al., equations 20 and 21).

A phone is misheard as one of the listeners' own, by their distinctive features, and is then spelt as that.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import wordfreq

from cribless.corpora.ipa import confusions, feature_table, feature_values
from cribless.corpora.sets import pooled_units
from cribless.crowd.misperception import Misperception, learn
from cribless.decoding.lang import BOUNDARY_LABEL, unit_table
from cribless.errors import InputError
from cribless.text.words import has_number, spell

# Section 5.3's, by panphon's names. It has no dorsal, which is taken as high or back.
EEG_FEATURES = {
    "continuant": ["cont"],
    "sonorant": ["son"],
    "delayed release": ["delrel"],
    "voicing": ["voi"],
    "aspiration": ["sg"],
    "labial": ["lab"],
    "coronal": ["cor"],
    "dorsal": ["hi", "back"],
}
_WORDS = 4000
_RARE = 1e-3  # Of the phones in those words. A rarer one is not the listeners' own.
_UNHEARD, _ADDED = 0.15, 0.08  # A dictionary has hardly any deletions and insertions, and listeners do.


def eeg_values(phones: Sequence[str]) -> np.ndarray:
    """(phones, EEG_FEATURES) of true and false."""
    has, place = feature_values(phones) > 0, feature_table().names.index
    return np.column_stack([has[:, list(map(place, names))].any(axis=1) for names in EEG_FEATURES.values()])


def eeg_confusions(said: Sequence[str], heard: Sequence[str], error_rates: Mapping[str, float]) -> np.ndarray:
    """rho_EEG(heard | said): the chance that the classifiers report the features of `heard` (equation 22)."""
    errors = np.array([error_rates[feature] for feature in EEG_FEATURES]).clip(1e-3, 0.5)
    differs = eeg_values(said)[:, None] != eeg_values(heard)
    return confusions(-np.log(np.where(differs, errors, 1 - errors)).sum(axis=2))


def spelling_model(language: str) -> Misperception:
    """The inverted G2P of the listeners' language, from espeak-ng's pronunciations of its common words."""
    if language not in wordfreq.available_languages():
        raise InputError(f"wordfreq has no words of '{language}'. Give a language's code, such as en.")
    words = [
        word for word in wordfreq.top_n_list(language, _WORDS) if word.isalpha() and not has_number(word)
    ]
    pairs = list(zip(pooled_units(words, language), (spell([word]) for word in words), strict=True))
    phones, counts = np.unique([unit for said, _ in pairs for unit in said], return_counts=True)
    own = set(phones[counts > _RARE * counts.sum()].tolist())
    return learn(unit_table(own), [pair for pair in pairs if own.issuperset(pair[0])])


def through_spelling(phones: list[str], misheard: np.ndarray, spelling: Misperception) -> Misperception:
    """Equation 20. `misheard` is between the two unit tables' phones, after the boundary."""
    first = BOUNDARY_LABEL + 1
    table = np.concatenate([spelling.table[:first], np.tensordot(misheard, spelling.table[first:], 1)])
    table[1:] *= 1 - _UNHEARD
    table[1:, 0, 0] += _UNHEARD
    added = spelling.insertion * spelling.table[0, 1:, 0] + _ADDED * spelling.prior[1:]
    table[0, 1:, 0] = added / added.sum()
    return replace(spelling, phones=phones, table=table, insertion=float(added.sum() / (1 + _ADDED)))
