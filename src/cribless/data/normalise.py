"""From running text to sentences of words over one alphabet, counting all that is left out."""

import logging
import math
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import regex

from cribless.data.textfile import NotText, read_lines
from cribless.data.words import has_number, letters, split_words
from cribless.errors import InputError
from cribless.files import visible_files

log = logging.getLogger(__name__)

MAX_LETTERS = 400
_RARE_LETTER = 5e-5  # A letter with a smaller share of the text is taken for a foreign one.
_MAX_MEAN_WORD_LENGTH = 20
_ADDRESS = regex.compile(r"(?:https?://|www\.)\S+|\b[\w.+-]+@[\w-]+\.\w\S*", regex.IGNORECASE)
_SENTENCE_END = regex.compile(r"[\p{Sentence_Terminal}…]+[\p{P}]*(?:\s+|$)")


def _paragraphs(lines: list[str]) -> Iterator[str]:
    """Join hard-wrapped lines. A text that hardly marks its sentences' ends has one sentence to a line."""
    filled = [line for line in lines if line.strip()]
    if sum(bool(_SENTENCE_END.search(line)) for line in filled) < len(filled) / 5:
        yield from filled
        return
    for has_words, group in groupby(lines, key=lambda line: any(map(str.isalnum, line))):
        if has_words:
            yield " ".join(group)


def _files(path: Path, encoding: str | None) -> Iterator[list[str]]:
    """The lines of a file, or of each text in a folder. A file and a link to it are one text."""
    if not path.is_dir():
        yield read_lines(path, encoding)
        return
    binary = []
    for file in {file.resolve(): file for file in visible_files(path)}.values():
        try:
            yield read_lines(file, encoding)
        except NotText:
            binary.append(str(file.relative_to(path)))
    if binary:
        log.warning("%s: left out %d files that are not plain text: %s", path, len(binary), ", ".join(binary))


def _tokens(path: Path, encoding: str | None) -> Iterator[list[str]]:
    for lines in _files(path, encoding):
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


def read_sentences(
    path: Path, encoding: str | None = None, min_words: int = 1, long_words: bool = False
) -> list[list[str]]:
    """The text in a file or a folder of files. A sentence is split where a token is left out.

    With `long_words`, a word may be a whole phrase, and towards `min_words` every five letters count as one.
    """
    raw = list(_tokens(path, encoding))
    tokens = Counter(token for sentence in raw for token in sentence)
    words = Counter({token: count for token, count in tokens.items() if not has_number(token)})
    alphabet = _alphabet(words, path, long_words)
    kept = Counter({word: count for word, count in words.items() if alphabet.issuperset(letters(word))})
    if not kept:
        raise InputError(f"{path} holds no words. Give plain text in the language of the recordings.")
    size = max(kept.total(), long_words * sum(len(word) * count for word, count in kept.items()) // 5)
    if size < min_words:
        raise InputError(f"{path} has {size} words, and at least {min_words} are needed. Add text.")
    log.info(
        "%s: %d words, %d distinct, in the letters %s",
        path,
        kept.total(),
        len(kept),
        " ".join(sorted(alphabet)),
    )
    if tokens.total() > kept.total():
        log.info(
            "Left out %d numbers or addresses, and %d words with very rare letters",
            tokens.total() - words.total(),
            words.total() - kept.total(),
        )
    return [list(run) for sentence in raw for keep, run in groupby(sentence, key=kept.__contains__) if keep]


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
