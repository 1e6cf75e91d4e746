"""Insertions that depend on the letter before, such as the short vowels that an abjad does not write.

They are learned by aligning the phones with the letters that decipherment found for them.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cribless.decipher import pair_kernel
from cribless.decipher.channel import PAUSE_LABEL
from cribless.decipher.key import Key, encode
from cribless.decoding.lang import labels_of, unit_table
from cribless.text.orthography import Orthography

_MOST_PHONES, _LONGEST = 30_000, 400  # Of all the utterances that are aligned, and of each.
_PRIOR_COUNT = 10.0  # What is known without context counts as so many observations of a letter.
_RAISED, _HEAVIEST = 2.5, 0.55  # With more weight in all, one letter could swallow whole words.

Pair = tuple[list[str], np.ndarray]  # An utterance's words, and its phones' labels.


@dataclass(frozen=True)
class Fit:
    """A channel with insertions by letter, fitted to utterances whose letters are known."""

    units: list[str]
    tables: np.ndarray  # (2, units, phones): P(phone | unit), and P(inserted phone | unit before). 0 is none.
    counts: np.ndarray
    likelihoods: np.ndarray  # Of each utterance, in nats.

    def phones_of(self, unit: str) -> float:
        """How many phones a unit is heard as, on average, with those inserted after it."""
        counts = self.counts[:, self.units.index(unit)]
        return float(counts[:, PAUSE_LABEL + 1 :].sum() / max(counts[0].sum(), 1e-9))

    def insertions(self, phones: Sequence[str], heard: Sequence[str]) -> np.ndarray:
        """The weight of each of a recogniser's units after each letter, (letters, units) without label 0.

        `phones` names the tables' columns, and `heard` is the recogniser's table of units. A frame pays the
        weight, and an inserted vowel lasts a few, so the probabilities are raised.
        """
        column = labels_of(phones[PAUSE_LABEL + 1 :])
        real = np.pad(self.tables[1, 1:, PAUSE_LABEL + 1 :], ((0, 0), (0, 1)))
        weights = _RAISED * real[:, [column.get(unit, -1) for unit in heard[1:]]]
        weights[0] = 0.0  # A word boundary is silence.
        return weights / np.maximum(weights.sum(axis=1, keepdims=True) / _HEAVIEST, 1.0)


def pairs_of(key: Key, words: Mapping[str, Sequence[str]], phones: Mapping[str, Sequence[str]]) -> list[Pair]:
    """A sample of the utterances, each with its deciphered `words`."""
    pieces = encode(phones, key.phones)
    whole = {name for name, count in Counter(name for name, _ in pieces).items() if count == 1}
    pairs = [
        (list(words[n]), own) for n, own in pieces if n in whole and words.get(n) and len(own) <= _LONGEST
    ]
    return pairs[:: 1 + sum(len(own) for _, own in pairs) // _MOST_PHONES]


def _prior(key: Key, units: Sequence[str], orthography: Orthography) -> np.ndarray:
    """The tables that the channel implies. A new group sounds like any of its parts."""
    channel, row = key.channel.floored(), labels_of(key.letters)
    parts = {"".join(group): group for group in orthography.groups if "".join(group) not in row}
    own = [channel.lexical[[row[part] for part in parts.get(unit, [unit])]].mean(axis=0) for unit in units]
    inserted = np.append(1 - channel.insertion, channel.insertion * channel.lexical[0, 1:])
    return np.stack([own, np.tile(inserted, (len(units), 1))])


def fit(
    key: Key, pairs: Sequence[Pair], orthography: Orthography, start: Fit | None = None, iterations: int = 8
) -> Fit:
    """Run EM on the pairs, spelt in the orthography's units, with the channel of `key` as the prior."""
    units = unit_table([*key.letters[1:], *map("".join, orthography.groups)])
    label, prior = labels_of(units), _prior(key, units, orthography)
    spelt = [(np.array([label[u] for u in orthography.spell(words)]), phones) for words, phones in pairs]
    tables = prior.copy()
    if start:
        tables[:, [label[unit] for unit in start.units]] = start.tables
    for _ in range(iterations):
        counts = np.zeros(prior.shape)
        likelihoods = np.array([pair_kernel.accumulate(tables, *pair, counts) for pair in spelt])
        tables = counts + _PRIOR_COUNT * prior
        tables /= tables.sum(axis=2, keepdims=True)
    return Fit(units, tables, counts, likelihoods)
