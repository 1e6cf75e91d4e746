"""Restoring the tone marks and accents that a part of a text leaves out.

Where some writers mark tone and others do not, a word has two spellings for one sound. The unmarked one is
shared by several words, so it is the more frequent, and self-training ends up writing no marks at all.
"""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

Sentences = Sequence[Sequence[str]]

_SAMPLE = 20_000  # Sentences from which the two styles are learned.
_COMMON = 0.01  # Marks per letter. A rarer mark can be absent from many sentences by chance.
_OMITTED = 0.2  # A style omits a mark if it has it less than this share as often as the other style does.
_LEAST_SHARE = 0.15  # Of the letters, for each style.
_SAME_LANGUAGE = 0.6  # The share of the plain sentences' words that the marked ones must have too.


@cache
def _marks_of(word: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFD", word) if "\u0300" <= c <= "\u036f")


def _counted(sentences: Sentences, marks: str) -> tuple[np.ndarray, np.ndarray]:
    """How often each sentence has each mark, (sentences, marks), and its length in characters."""
    found = ("".join(map(_marks_of, sentence)) for sentence in sentences)
    counts = np.array([[own.count(mark) for mark in marks] for own in found], float)
    return counts, np.array([sum(map(len, sentence)) for sentence in sentences], float)


@dataclass(frozen=True)
class _Styles:
    """A mixture of two Poisson models of a sentence's marks: the plain style, and then the marked one."""

    marks: str
    rates: np.ndarray  # (2, marks), per character
    shares: np.ndarray  # (2,), of the characters

    @classmethod
    def fitted(cls, sentences: Sentences, marks: str) -> "_Styles":
        counts, sizes = _counted(sentences, marks)
        plain = (counts.sum(axis=1) / sizes < counts.sum() / sizes.sum()).astype(float)
        for _ in range(30):
            weights = np.stack([plain, 1 - plain])
            characters = weights @ sizes + 1
            styles = cls(marks, (weights @ counts + 0.1) / characters[:, None], characters / characters.sum())
            plain = styles.chance_of_plain(counts, sizes)
        return styles

    def chance_of_plain(self, counts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        scores = counts @ np.log(self.rates).T - np.outer(sizes, self.rates.sum(axis=1)) + np.log(self.shares)
        return np.exp(scores[:, 0] - np.logaddexp(*scores.T))

    @property
    def omitted(self) -> str:
        plain, marked = self.rates
        is_omitted = (marked >= _COMMON) & (plain < _OMITTED * marked) & (self.shares.min() >= _LEAST_SHARE)
        return "".join(np.array(list(self.marks))[is_omitted])


@dataclass(frozen=True)
class Restored:
    sentences: list[list[str]]
    words: int = 0  # How many got marks.
    example: str = ""  # The commonest change, as "old to new".


def restore_marks(sentences: list[list[str]]) -> Restored:
    """If some sentences omit marks that the others write, give their words the others' spelling.

    A word takes the spelling that is commonest after the word before it, or else the commonest of all. A text
    that is marked evenly, or whose plain sentences are in another language, is returned as it is.
    """
    sample = sentences[:: 1 + len(sentences) // _SAMPLE]
    marks = "".join(sorted({mark for sentence in sample for word in sentence for mark in _marks_of(word)}))
    if not marks or not (styles := _Styles.fitted(sample, marks)).omitted:
        return Restored(sentences)
    is_plain = styles.chance_of_plain(*_counted(sentences, marks)) > 0.5
    omitted = dict.fromkeys(map(ord, styles.omitted))

    @cache
    def bare(word: str) -> str:
        return unicodedata.normalize("NFD", word).translate(omitted)

    spellings: defaultdict[tuple[str, ...], Counter[str]] = defaultdict(Counter)
    for place in np.flatnonzero(~is_plain):
        for before, word in pairwise(["", *sentences[place]]):
            spellings[bare(word),][word] += 1
            spellings[bare(before), bare(word)][word] += 1
    usual = {context: counts.most_common(1)[0][0] for context, counts in spellings.items()}
    plain_words = [word for place in np.flatnonzero(is_plain) for word in sentences[place]]
    if sum((bare(word),) in usual for word in plain_words) < _SAME_LANGUAGE * len(plain_words):
        return Restored(sentences)

    def respelt(before: str, word: str) -> str:
        if bare(word) != unicodedata.normalize("NFD", word):  # Its writer did mark this one.
            return word
        return usual.get((bare(before), bare(word))) or usual.get((bare(word),), word)

    restored = [
        [respelt(*pair) for pair in pairwise(["", *sentence])] if plain else sentence
        for sentence, plain in zip(sentences, is_plain, strict=True)
    ]
    pairs = (
        pair for old, new in zip(sentences, restored, strict=True) for pair in zip(old, new, strict=True)
    )
    changes = Counter(pair for pair in pairs if pair[0] != pair[1])
    if not changes:
        return Restored(sentences)
    return Restored(restored, changes.total(), " to ".join(changes.most_common(1)[0][0]))
