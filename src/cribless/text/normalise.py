"""From running text to sentences of words over one alphabet, counting all that is left out."""

import logging
import math
from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import asdict, dataclass, field
from itertools import chain, groupby, islice
from pathlib import Path

from cribless.errors import InputError
from cribless.files import read_record, write_json
from cribless.text.marks import Restored, restore_marks
from cribless.text.sentences import Reading
from cribless.text.textfile import read_lines
from cribless.text.words import has_number, letters, split_words

log = logging.getLogger(__name__)

_VERSION = 2  # Version 1 has no count of restored marks.
MAX_LETTERS = 400
_RARE_LETTER = 5e-5  # A letter with a smaller share of the text is taken for a foreign one.
_MAX_MEAN_WORD_LENGTH = 20


@dataclass(frozen=True)
class TextSummary:
    """What normalising found in a text, and what it left out."""

    words: int
    distinct: int
    alphabet: list[str]
    numbers: int  # Left out, as are the words with rare letters and the unread files.
    foreign: int
    rare_letters: list[str]
    unread: list[str]
    sifted: dict[str, int] = field(default_factory=dict)  # Words of pages and subtitles left out, by reason.
    marks_restored: int = 0  # Words that were given the marks that the rest of the text writes.
    marks_example: str = ""

    def save(self, folder: Path) -> None:
        """Write it as `summary.json` in `folder`."""
        write_json(folder / "summary.json", _VERSION, asdict(self))

    @classmethod
    def load(cls, folder: Path) -> "TextSummary":
        """Read the `summary.json` of `folder`."""
        return read_record(cls, folder / "summary.json", _VERSION)


def _alphabet(words: Counter[str], path: str, long_words: bool) -> set[str]:
    frequency: Counter[str] = Counter()
    for word, count in words.items():
        for letter in letters(word):
            frequency[letter] += count
    floor = _RARE_LETTER * frequency.total()
    alphabet = {letter for letter, count in frequency.items() if count >= floor}
    if len(alphabet) > MAX_LETTERS:
        raise InputError(
            f"{path} uses {len(alphabet)} letters; the limit is {MAX_LETTERS}. Romanise the text."
        )
    if not long_words and frequency.total() > _MAX_MEAN_WORD_LENGTH * words.total():
        raise InputError(
            f"{path}: its words average over {_MAX_MEAN_WORD_LENGTH} letters, which is the limit. "
            "Put spaces between words, or model word pieces with --pieces 4000."
        )
    return alphabet


def _split(sentence: list[str], kept: Container[str]) -> list[list[str]]:
    if all(map(kept.__contains__, sentence)):
        return [sentence]
    return [list(run) for keep, run in groupby(sentence, key=kept.__contains__) if keep]


def normalise(
    reading: Reading,
    texts: Sequence[list[list[str]]],
    min_words: int = 1,
    long_words: bool = False,
    even_marks: bool = False,
) -> tuple[list[list[list[str]]], TextSummary]:
    """The texts that were read, over one alphabet. A sentence is split where a token is left out.

    With `long_words`, a word may be a whole phrase, and towards `min_words` every five letters count as one.
    With `even_marks`, sentences that omit the others' tone marks or accents are given them.
    """
    restored = Restored([])
    if even_marks:
        restored = restore_marks(list(chain.from_iterable(texts)))
        pooled = iter(restored.sentences)
        texts = [list(islice(pooled, len(text))) for text in texts]
    path = " and ".join(map(str, reading.paths))
    tokens = Counter(chain.from_iterable(chain.from_iterable(texts)))
    words = Counter({token: count for token, count in tokens.items() if not has_number(token)})
    alphabet = _alphabet(words, path, long_words)
    kept = Counter({word: count for word, count in words.items() if alphabet.issuperset(letters(word))})
    normalised = [[part for sentence in text for part in _split(sentence, kept)] for text in texts]
    for source, text in zip(reading.paths, normalised, strict=True):
        if not text:
            raise InputError(f"{source} holds no words. Give plain text in the language of the recordings.")
    size = max(kept.total(), long_words * sum(len(word) * count for word, count in kept.items()) // 5)
    if size < min_words:
        raise InputError(f"{path} has {size} words, and at least {min_words} are needed. Add text.")
    summary = TextSummary(
        words=kept.total(),
        distinct=len(kept),
        alphabet=sorted(alphabet),
        numbers=tokens.total() - words.total(),
        foreign=words.total() - kept.total(),
        rare_letters=sorted({letter for word in words - kept for letter in letters(word)} - alphabet),
        unread=reading.unread,
        sifted=dict(Counter(reason for _, reason, words in reading.left_out for _ in words)),
        marks_restored=restored.words,
        marks_example=restored.example,
    )
    log.info(
        "%s: %d words, %d distinct",
        path if len(texts) == 1 else f"{len(texts)} texts",
        summary.words,
        summary.distinct,
    )
    if summary.numbers or summary.foreign:
        log.info(
            "Left out %d numbers or addresses, and %d words with very rare letters",
            *(summary.numbers, summary.foreign),
        )
    if summary.sifted:
        counts = ", ".join(f"{count} as {reason}" for reason, count in summary.sifted.items())
        log.info("Of the words of pages and subtitles, left out %s", counts)
    return normalised, summary


def read_text(
    path: Path,
    encoding: str | None = None,
    min_words: int = 1,
    long_words: bool = False,
    max_words: float = math.inf,
) -> tuple[list[list[str]], TextSummary]:
    """Read and normalise a file or a folder of files. Returns its sentences of words, and their summary."""
    reading = Reading(encoding, max_words)
    (sentences,), summary = normalise(reading, reading.texts([path]), min_words, long_words)
    return sentences, summary


def read_sentences(
    path: Path, encoding: str | None = None, min_words: int = 1, long_words: bool = False
) -> list[list[str]]:
    """Read and normalise a file or a folder of files, into sentences of words."""
    return read_text(path, encoding, min_words, long_words)[0]


def read_word_counts(path: Path, sentences: list[list[str]], encoding: str | None = None) -> dict[str, float]:
    """Read lines of `word count`, normalised. A word with a letter not in `sentences` is left out."""
    counts: dict[str, float] = {}
    vocabulary = set(chain.from_iterable(sentences))
    left_out, known = 0, {letter for word in vocabulary for letter in letters(word)}
    for number, line in enumerate(read_lines(path, encoding), 1):
        if not (fields := line.split()):
            continue
        try:
            count = float(fields[-1])
            if len(fields) < 2 or not 0 <= count < math.inf:
                raise ValueError
        except ValueError:
            raise InputError(f"{path}, line {number}: write a word, a space, and then its count.") from None
        words = split_words(" ".join(fields[:-1]))
        if count and len(words) == 1 and known.issuperset(letters(words[0])):
            counts[words[0]] = counts.get(words[0], 0.0) + count
        else:
            left_out += 1
    if not counts:
        raise InputError(f"{path} has no word in the text's alphabet. Give counts for the same language.")
    log.info(
        "%s: %d words; left out %d that are not one word in the text's letters", path, len(counts), left_out
    )
    return counts
