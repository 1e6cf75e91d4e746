"""Deciphering again with digraphs and doubled letters as units, where the likelihood gains by them."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from cribless.decipher.channel import Channel
from cribless.decipher.context import Fit, Pair, fit, pairs_of
from cribless.decipher.key import Key, encode
from cribless.decipher.letter_model import letter_graph
from cribless.decipher.options import Schedule
from cribless.decipher.schedule import train_on_words, training_sample
from cribless.decoding.arcs import to_arcs
from cribless.decoding.word_graph import make_lang
from cribless.lm.arpa import NgramModel
from cribless.text.orthography import Orthography
from cribless.text.units import MOST_IN_A_GROUP
from cribless.text.words import BOUNDARY

log = logging.getLogger(__name__)

_CANDIDATES, _SEEN = 40, 15  # The most pairs to try, and the fewest times that each must have been found.
_GAIN = 15.0  # Nats, by which a group must raise the likelihood.
_ONE_SOUND = 1.3  # Phones. A pair that is heard as more, on average, is two sounds.
_ITERATIONS = 3  # For each candidate.
_PASSES = 2  # The second sees words that the first could not find, and may add a third letter to a pair.


def _gain(new: Fit, old: Fit) -> float:
    """Over the utterances that the old fit can align. One that the new cannot counts against it."""
    had_path = np.isfinite(old.likelihoods)
    return float(np.maximum(new.likelihoods[had_path] - old.likelihoods[had_path], -_GAIN).sum())


def learn_groups(key: Key, pairs: Sequence[Pair], orthography: Orthography) -> tuple[Orthography, Fit]:
    """Join each frequent pair of units that is heard as one sound, if the likelihood gains by it."""
    best = fit(key, pairs, orthography, fit(key, pairs, orthography))
    parts = {"".join(group): group for group in orthography.groups}
    found = Counter(pair for words, _ in pairs for pair in pairwise(orthography.spell(words)))
    frequent = [pair for pair, count in found.most_common() if count >= _SEEN and BOUNDARY not in pair]
    # A pair can be one sound only if its letters are often unheard, or are the same.
    frequent.sort(key=lambda pair: (pair[0] != pair[1], sum(map(best.phones_of, pair))))
    for pair in frequent[:_CANDIDATES]:
        group = [part for unit in pair for part in parts.get(unit, [unit])]
        if len(group) <= MOST_IN_A_GROUP and "".join(group) not in best.units:
            tried = replace(orthography, groups=[*orthography.groups, group])
            fitted = fit(key, pairs, tried, best, _ITERATIONS)
            if _gain(fitted, best) > _GAIN and fitted.phones_of("".join(group)) < _ONE_SOUND:
                orthography, best = tried, fitted
    return orthography, best


def decipher_with_groups(
    key: Key,
    words: Mapping[str, Sequence[str]],
    phones: Mapping[str, Sequence[str]],
    model: NgramModel,
    orthography: Orthography,
    schedule: Schedule,
    folder: Path,
) -> Mapping[str, Sequence[str]]:
    """Better `words` for the `phones`, given those that `key` found under the word model `model`.

    If any groups gain, `folder` becomes a lang directory with them, and holds their channel too.
    """
    sample = training_sample([labels for _, labels in encode(phones, key.phones)], schedule)
    for _ in range(_PASSES):
        grouped, fitted = learn_groups(key, pairs_of(key, words, phones), orthography)
        if grouped == orthography:
            break
        orthography = grouped
        log.info("Groups that are one sound: %s", " ".join(map("".join, orthography.groups)))
        lang = make_lang(model, folder, open_vocabulary=True, units=fitted.units, orthography=orthography)
        graph, lexical = letter_graph(to_arcs(lang.graph)), fitted.tables[0].copy()
        lexical[0] = key.channel.lexical[0]
        start = replace(Channel.from_counts(lexical), insertion=key.channel.insertion)
        key = Key(fitted.units, key.phones, train_on_words(graph, start, sample, schedule, 0.0)[1])
        key.save(folder)
        words = key.scaled(schedule.channel_scale).apply(graph, phones, schedule.threads, orthography)
    return words
