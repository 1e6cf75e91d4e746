"""From running text to sentences of words over one alphabet, counting all that is left out."""

import logging
import math
import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import groupby
from pathlib import Path

import regex

from cribless.data.documents import read_document
from cribless.data.encodings import NotText
from cribless.data.textfile import read_lines
from cribless.data.words import has_number, letters, split_words
from cribless.errors import InputError
from cribless.files import read_record, visible_files, write_json

log = logging.getLogger(__name__)

_VERSION = 1
MAX_LETTERS = 400
_RARE_LETTER = 5e-5  # A letter with a smaller share of the text is taken for a foreign one.
_MAX_MEAN_WORD_LENGTH = 20
_ADDRESS = regex.compile(r"(?:https?://|www\.)\S+|\b[\w.+-]+@[\w-]+\.\w\S*", regex.IGNORECASE)
_SENTENCE_END = regex.compile(r"[\p{Sentence_Terminal}…]+\p{P}*(?:\s+|$)|[。！？]")


@dataclass(frozen=True)
class TextSummary:
    words: int
    distinct: int
    alphabet: list[str]
    numbers: int  # Left out, as are the words with rare letters and the unread files.
    foreign: int
    rare_letters: list[str]
    unread: list[str]

    def save(self, folder: Path) -> None:
        write_json(folder / "summary.json", _VERSION, asdict(self))

    @classmethod
    def load(cls, folder: Path) -> "TextSummary":
        return read_record(cls, folder / "summary.json", _VERSION)


def _paragraphs(lines: list[str]) -> Iterator[str]:
    """Join hard-wrapped lines. A text that hardly marks its sentences' ends has one sentence to a line."""
    filled = [line for line in lines if line.strip()]
    if sum(bool(_SENTENCE_END.search(line)) for line in filled) < len(filled) / 5:
        yield from filled
        return
    for has_words, group in groupby(lines, key=lambda line: any(map(str.isalnum, line))):
        if has_words:
            yield " ".join(group)


def _files(path: Path, encoding: str | None, unread: list[str]) -> Iterator[list[str]]:
    """The lines of a file, or of each text in a folder. A file and a link to it are one text."""
    if not path.is_dir():
        yield read_document(path, encoding)
        return
    for file in {file.resolve(): file for file in visible_files(path)}.values():
        try:
            yield read_document(file, encoding)
        except NotText:
            unread.append(os.fsencode(file.relative_to(path)).decode(errors="replace"))
    if unread:
        log.warning("%s: left out %d files that are not plain text: %s", path, len(unread), ", ".join(unread))


def _tokens(path: Path, encoding: str | None, max_words: float, unread: list[str]) -> Iterator[list[str]]:
    texts, size = [], 0
    for lines in _files(path, encoding, unread):
        texts.append(lines)
        size += sum(len(line.split()) for line in lines)
        if size > max_words:
            raise InputError(
                f"{path} has over {max_words} words, which is the limit. Give the part that is most like "
                "speech, or raise --max-words: the models take about 3 GB for each million words."
            )
    for lines in texts:
        for paragraph in _paragraphs(lines):
            # An address is read aloud in no fixed way, like a number, and is left out as one.
            yield from map(split_words, _SENTENCE_END.split(_ADDRESS.sub(" 0 ", paragraph)))


def _alphabet(words: Counter[str], path: Path, long_words: bool) -> set[str]:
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


def read_text(
    path: Path,
    encoding: str | None = None,
    min_words: int = 1,
    long_words: bool = False,
    max_words: float = math.inf,
) -> tuple[list[list[str]], TextSummary]:
    """The sentences in a file or a folder of files. A sentence is split where a token is left out.

    With `long_words`, a word may be a whole phrase, and towards `min_words` every five letters count as one.
    """
    unread: list[str] = []
    raw = list(_tokens(path, encoding, max_words, unread))
    tokens = Counter(token for sentence in raw for token in sentence)
    words = Counter({token: count for token, count in tokens.items() if not has_number(token)})
    alphabet = _alphabet(words, path, long_words)
    kept = Counter({word: count for word, count in words.items() if alphabet.issuperset(letters(word))})
    if not kept:
        raise InputError(f"{path} holds no words. Give plain text in the language of the recordings.")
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
        unread=unread,
    )
    log.info("%s: %d words, %d distinct", path, summary.words, summary.distinct)
    if summary.numbers or summary.foreign:
        log.info(
            "Left out %d numbers or addresses, and %d words with very rare letters",
            *(summary.numbers, summary.foreign),
        )
    runs = (list(run) for sentence in raw for keep, run in groupby(sentence, key=kept.__contains__) if keep)
    return list(runs), summary


def read_sentences(
    path: Path, encoding: str | None = None, min_words: int = 1, long_words: bool = False
) -> list[list[str]]:
    return read_text(path, encoding, min_words, long_words)[0]


def read_word_counts(path: Path, sentences: list[list[str]], encoding: str | None = None) -> dict[str, float]:
    """Lines of `word count`, normalised as text is. Words with letters not in `sentences` are left out."""
    counts: dict[str, float] = {}
    vocabulary = {word for sentence in sentences for word in sentence}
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
