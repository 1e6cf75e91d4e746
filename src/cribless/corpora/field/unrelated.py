"""Choosing the text of a folder: a seeded sample of lines that give away nothing of what the clips say."""

import logging
import re
import unicodedata
from collections.abc import Iterable, Iterator

from cribless.corpora.layout import digest
from cribless.text.words import split_words

log = logging.getLogger(__name__)

_RUN = 6  # Words.
_ACCENTS = re.compile("[\u0300-\u036f]")


def _bare(text: str) -> tuple[str, ...]:
    """The words without accents, since two copies of a sentence may differ in their tone marks."""
    return tuple(split_words(_ACCENTS.sub("", unicodedata.normalize("NFD", text))))


def _runs(words: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    """Every six words in a row, or the whole of a shorter line."""
    return (words[start : start + _RUN] for start in range(max(len(words) - _RUN, 0) + 1))


def unrelated_lines(lines: Iterable[str], transcripts: Iterable[str], max_words: int) -> list[str]:
    """Distinct lines, of `max_words` at most. None is a transcript, or shares six words in a row with one."""
    spoken = {run for transcript in transcripts for run in _runs(_bare(transcript))}
    chosen: dict[tuple[str, ...], str] = {}
    room, related = max_words, 0
    for line in sorted({" ".join(line.split()) for line in lines}, key=digest):
        words = _bare(line)
        if not words or words in chosen:
            continue
        if not spoken.isdisjoint(_runs(words)):
            related += 1
            continue
        room -= max(len(words), len(line.split()))  # The limit holds however words are counted.
        if room < 0:
            break
        chosen[words] = line
    log.info("Left out %d lines of text that repeat a clip, or %d of its words in a row", related, _RUN)
    return list(chosen.values())
