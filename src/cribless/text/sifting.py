"""Sifting the sentences of web pages and subtitles."""

from collections import Counter
from collections.abc import Sequence

from cribless.text.languages import Sentence, foreign_labels
from cribless.text.orthography import PLAIN, Orthography

BOILERPLATE, REPEAT, FOREIGN = "boilerplate", "repeats", "other languages"
_MANY_FILES, _FEWEST_FILES = 0.5, 3  # A sentence of so many of the pages is part of their template.
_SAID_OFTEN = 3  # In subtitles, a sentence of so few words may well be said again.


def reasons(
    files: Sequence[tuple[bool, Sequence[Sentence]]],
    trusted: Sequence[Sentence],
    orthography: Orthography = PLAIN,
) -> list[str | None]:
    """Why each sentence is left out, if it is. A file is whether it is subtitles, and its sentences."""
    pages = [frozenset(map(tuple, sentences)) for is_spoken, sentences in files if not is_spoken]
    spread = Counter(sentence for page in set(pages) for sentence in page)
    template = max(_FEWEST_FILES, _MANY_FILES * len(set(pages)))
    found: list[str | None] = []
    seen, undecided = set(), {}
    for is_spoken, sentences in files:
        for sentence in map(tuple, sentences):
            is_repeat = sentence in seen and not (is_spoken and len(sentence) <= _SAID_OFTEN)
            reason = BOILERPLATE if spread[sentence] >= template else REPEAT if is_repeat else None
            if not reason and (words := [word for word in sentence if not orthography.is_number(word)]):
                undecided[len(found)] = words
            found.append(reason)
            seen.add(sentence)
    for place, label in zip(undecided, foreign_labels(list(undecided.values()), trusted), strict=True):
        found[place] = FOREIGN if label else None
    return found
