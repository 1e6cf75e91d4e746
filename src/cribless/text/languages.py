"""Finding the sentences of other languages, in a text whose own language no identifier knows.

An identifier sorts the sentences into groups, and may scatter the text's own over several. A group is foreign
if a letter model of the text's main group finds it clearly harder than that group's own held-out sentences.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cache

from threadpoolctl import threadpool_limits

Sentence = Sequence[str]
_ORDER = 3
_BACKOFF_COUNT = 10.0
_CANDIDATES = 4  # The largest groups, which are tried as the main one.
_HARDER, _BY_CHANCE = 0.3, 2.5  # Nats a letter; and more by this over the root of the group's letters.
_ENOUGH, _PLENTY = 200, 50_000  # Words, to learn a letter model from.


def _ngrams(word: str) -> Iterable[str]:
    padded = " " * (_ORDER - 1) + word + " "
    return (padded[first : first + _ORDER] for first in range(len(word) + 1))


class _LetterModel:
    def __init__(self, sentences: Iterable[Sentence]) -> None:
        self._counts, self._histories = Counter[str](), Counter[str]()
        for word, count in Counter(word for sentence in sentences for word in sentence).items():
            for ngram in (whole[first:] for whole in _ngrams(word) for first in range(_ORDER)):
                self._counts[ngram] += count
                self._histories[ngram[:-1]] += count
        self._cost = cache(lambda word: -sum(math.log(self._probability(n)) for n in _ngrams(word)))

    def _probability(self, ngram: str) -> float:
        lower = self._probability(ngram[1:]) if len(ngram) > 1 else 0.01
        return (self._counts[ngram] + _BACKOFF_COUNT * lower) / (self._histories[ngram[:-1]] + _BACKOFF_COUNT)

    def difficulty(self, sentences: Iterable[Sentence]) -> tuple[float, int]:
        """Nats for each letter, and the letters."""
        words = [word for sentence in sentences for word in sentence]
        letters = sum(map(len, words)) + len(words)
        return sum(map(self._cost, words)) / max(letters, 1), letters


def _size(sentences: Iterable[Sentence]) -> int:
    return sum(map(len, sentences))


def _kin(main: Sequence[Sentence], groups: dict[str, list[Sentence]]) -> set[str]:
    model = _LetterModel(main[::2])
    usual, _ = model.difficulty(main[1::2] or main)
    found = {name: model.difficulty(group) for name, group in groups.items()}
    return {name for name, (cost, n) in found.items() if cost < usual + _HARDER + _BY_CHANCE / math.sqrt(n)}


def foreign_labels(sentences: Sequence[Sentence], trusted: Sequence[Sentence] = ()) -> list[str | None]:
    """For each sentence, what it looks like if it is foreign. `trusted` text names the language."""
    import py3langid

    with threadpool_limits(1):  # On a busy machine, threads make each tiny product many times slower.
        labels = [py3langid.classify(" ".join(sentence))[0] for sentence in sentences]
    groups = defaultdict(list)
    for label, sentence in zip(labels, sentences, strict=True):
        groups[label].append(sentence)
    mains = [group for group in sorted(groups.values(), key=_size)[-_CANDIDATES:] if _size(group) >= _ENOUGH]
    choices = [_kin(main, groups) for main in mains] or [set(groups)]
    if _size(trusted) >= _ENOUGH:
        trusted = trusted[:: 1 + _size(trusted) // _PLENTY]
        # Another genre is harder too, so the trusted text only chooses among the groups' own languages.
        model = _LetterModel(trusted)
        own = min(choices, key=lambda kin: model.difficulty(s for name in kin for s in groups[name])[0])
        own |= _kin(trusted, groups)
    else:
        own = max(choices, key=lambda kin: sum(_size(groups[name]) for name in kin))
    return [None if label in own else label for label in labels]
