"""The baselines that borrowing by words is compared with (the thesis, Tables 5.1 and 5.3).

Both borrow whole lexicons: those of the most similar languages (L2L, after Deri and Knight, 2016), or all.
"""

import logging
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

from cribless.corpora.ipa import nearest
from cribless.lexicon.borrow import Borrowed, in_one_script
from cribless.lexicon.entries import Lexicon

log = logging.getLogger(__name__)

_SIMILAR = 3  # Languages.


def phones_of(lexicon: Lexicon) -> list[str]:
    """The phones of a lexicon's first pronunciations, in order."""
    return sorted({phone for said in lexicon.values() for phone in said[0]})


def in_inventory(lexicon: Lexicon, phones: Sequence[str]) -> Lexicon:
    """Each phone becomes the nearest of a language's own `phones`, as by the thesis's phon2phon."""
    heard = {phone for said in lexicon.values() for one in said for phone in one}
    table = {phone: phone if phone in phones else nearest(phone, phones) or phone for phone in heard}
    return {word: [[table[phone] for phone in one] for one in said] for word, said in lexicon.items()}


def _overlap(first: Iterable[str], second: Iterable[str]) -> float:
    """The share that two distributions of letters have in common, from 0 to 1."""
    ours, theirs = Counter("".join(first)), Counter("".join(second))
    our_total, their_total = max(ours.total(), 1), max(theirs.total(), 1)
    return sum(min(count / our_total, theirs[letter] / their_total) for letter, count in ours.items())


def borrow_all(words: Sequence[str], sources: Mapping[str, Lexicon]) -> Borrowed:
    """Every word of the sources that share the script of `words`."""
    _, pool, romanised = in_one_script(words, sources)
    return Borrowed(pool, romanised)


def borrow_similar(words: Sequence[str], phones: Collection[str], sources: Mapping[str, Lexicon]) -> Borrowed:
    """Every word of the three sources that are most like a language with these words and phones.

    Likeness is the overlap of the letters' frequencies plus that of the phone inventories. The published
    measure takes inventories from Phoible, and counts kinship too.
    """
    target, pool, romanised = in_one_script(words, sources)

    def likeness(name: str) -> float:
        own = set(phones_of(sources[name]))
        spelt = (word for source, word, _ in pool if source == name)
        return _overlap(target, spelt) + len(own.intersection(phones)) / len(own.union(phones))

    chosen = sorted(sorted({name for name, _, _ in pool}), key=likeness, reverse=True)[:_SIMILAR]
    log.info("The most similar languages are %s", ", ".join(chosen))
    return Borrowed([entry for entry in pool if entry[0] in chosen], romanised)
