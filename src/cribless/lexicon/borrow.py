"""Cross-lingual seed lexicons (the thesis, section 5.5): foreign words that look like the target's."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from cribless.errors import InputError
from cribless.lexicon.entries import Lexicon
from cribless.lexicon.g2p import G2p
from cribless.lexicon.romanise import main_script, romanise
from cribless.lexicon.selection import maximise, ngram_counts
from cribless.text.words import fold, letters

log = logging.getLogger(__name__)

_ORDERS = (4,)
_MOST = 4000  # Words that are ranked, before the divergence chooses how many to keep.
_SMOOTHING = 0.5  # Added to the count of each of the target's n-grams, so that the divergence is finite.
_SAMPLE = 20_000  # Of the target's words.
_FOR_A_LETTER = 5  # Words added for a letter of the target's that the chosen ones lack.


@dataclass(frozen=True)
class Borrowed:
    entries: list[tuple[str, str, list[str]]]  # Language, word and phones, best first.
    romanised: bool

    def g2p(self) -> G2p:
        seed: Lexicon = {}
        for _, word, phones in self.entries:
            seed.setdefault(word, []).append(phones)
        # A word that another language spells alike is evidence, and no more.
        return replace(G2p.train(seed), romanised=self.romanised, known={})


def divergences(counts: scipy.sparse.csr_array, weights: np.ndarray) -> np.ndarray:
    """KL(target || the first k rows), for each k from 1."""
    target, seen = weights / weights.sum(), np.full(len(weights), _SMOOTHING)
    wanted, values = target[target > 0], []
    inner, total = float(wanted @ np.log(wanted / _SMOOTHING)), _SMOOTHING * len(wanted)
    for start, end in zip(counts.indptr, counts.indptr[1:], strict=False):
        features, added = counts.indices[start:end], counts.data[start:end]
        inner -= target[features] @ np.log1p(added / seen[features])
        seen[features] += added
        total += float(added.sum())
        values.append(inner + np.log(total))
    return np.array(values)


def in_one_script(
    words: Sequence[str], sources: Mapping[str, Lexicon]
) -> tuple[list[str], list[tuple[str, str, list[str]]], bool]:
    """A sample of the words, the sources' entries in their script, and whether they were romanised for that.

    If no source is in the words' script, they are romanised, and borrow from those in Latin letters.
    """
    target = [fold(word) for word in words[:: 1 + len(words) // _SAMPLE]]
    scripts = {
        name: main_script(list(lexicon)[:: 1 + len(lexicon) // 200]) for name, lexicon in sources.items()
    }
    script = main_script(target)
    if romanised := script not in scripts.values():
        log.info("No source is written in %s letters, so the words are romanised", script.title())
        target = list(filter(None, map(romanise, target)))
    pool = [
        (name, romanise(word) if "LATIN" not in scripts.values() and romanised else word, said[0])
        for name, lexicon in sources.items()
        if scripts[name] == ("LATIN" if romanised else script)
        or (romanised and "LATIN" not in scripts.values())
        for word, said in lexicon.items()
    ]
    return target, [entry for entry in pool if entry[1]], romanised


def borrow(words: Sequence[str], sources: Mapping[str, Lexicon]) -> Borrowed:
    """Choose the sources' words that best cover the runs of letters in `words`."""
    target, pool, romanised = in_one_script(words, sources)
    counts = ngram_counts([*target, *(word for _, word, _ in pool)], _ORDERS)
    weights, counts = counts[: len(target)].sum(axis=0), counts[len(target) :]
    if not (counts @ weights).any():
        raise InputError("the words share no run of letters with any source's. Give more words, or sources.")
    lengths = np.array([len(word) for _, word, _ in pool])
    ranked = maximise(counts, weights, lengths, _MOST).places
    chosen = ranked[: int(divergences(counts[ranked], weights).argmin()) + 1]
    missing = {g for word in target for g in letters(word)} - {g for n in chosen for g in letters(pool[n][1])}
    likeness = counts @ weights / lengths
    for letter in sorted(filter(str.isalpha, missing)):
        with_it = [place for place, (_, word, _) in enumerate(pool) if letter in word]
        chosen += sorted(with_it, key=lambda place: -likeness[place])[:_FOR_A_LETTER]
    entries = [pool[place] for place in dict.fromkeys(chosen)]
    shares = Counter(name for name, _, _ in entries).most_common()
    log.info("Borrowed %d words: %s", len(entries), ", ".join(f"{n} {name}" for name, n in shares))
    return Borrowed(entries, romanised)
