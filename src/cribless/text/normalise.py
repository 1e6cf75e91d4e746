"""From running text to sentences of words over one alphabet, counting all that is left out."""

import logging
import math
import sys
from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import chain, groupby, islice
from pathlib import Path

import regex

from cribless.errors import InputError
from cribless.files import read_record, write_json
from cribless.text.collection import Collection
from cribless.text.learning import MEAN_PHRASE, Overrules
from cribless.text.marks import Restored, restore_marks
from cribless.text.orthography import ORTHOGRAPHY, PLAIN, Orthography, any_of
from cribless.text.scripts import HAN, character_counts, foreign_characters, script_shares
from cribless.text.sentences import Reading
from cribless.text.textfile import read_lines
from cribless.text.units import inventory_of
from cribless.text.words import letters

log = logging.getLogger(__name__)

_VERSION = 2  # Version 1 has no restored marks, decisions or units.
MAX_LETTERS = 400
_MOST_HAN = 0.05  # Of the letters. Fewer are stray names, and are left out.


@dataclass(frozen=True)
class TextSummary:
    """What normalising found in a text, and what it left out."""

    words: int
    distinct: int
    alphabet: list[str]
    numbers: int  # Left out, as are the words in other scripts and the unread files.
    foreign: int
    rare_letters: list[str]  # Those of the other scripts.
    unread: list[str]
    sifted: dict[str, int] = field(default_factory=dict)  # Words of pages and subtitles left out, by reason.
    marks_restored: int = 0  # Words that were given the marks that the rest of the text writes.
    marks_example: str = ""
    decisions: list[tuple[str, str]] = field(default_factory=list)  # About the spelling: headings and texts.
    units: list[str] = field(default_factory=list)  # If this is empty, they are the letters.

    def save(self, folder: Path) -> None:
        """Write it as `summary.json` in `folder`."""
        write_json(folder / "summary.json", _VERSION, asdict(self))

    @classmethod
    def load(cls, folder: Path) -> "TextSummary":
        """Read the `summary.json` of `folder`."""
        return read_record(cls, folder / "summary.json", _VERSION)


def _refuse_han(words: Counter[str], path: str) -> None:
    if (share := script_shares(character_counts(words)).get(HAN, 0.0)) > _MOST_HAN:
        raise InputError(
            f"{path}: {share:.0%} of its letters are Han characters, whose sounds cannot be deciphered. "
            "Convert them to a spelling of their sounds, such as pinyin, Jyutping or kana. Tone digits may "
            "stay."
        )


def _check_size(kept: Counter[str], units: int, path: str, min_words: int, long_words: bool) -> None:
    length = sum(len(word) * count for word, count in kept.items())
    if units > MAX_LETTERS:
        raise InputError(f"{path} uses {units} letters; the limit is {MAX_LETTERS}. Romanise the text.")
    if not long_words and length > MEAN_PHRASE * kept.total():
        raise InputError(
            f"{path}: its words average over {MEAN_PHRASE} letters, which is the limit. "
            "Put spaces between words, or model word pieces with --pieces 4000."
        )
    if (size := max(kept.total(), long_words * length // 5)) < min_words:
        raise InputError(f"{path} has {size} words, and at least {min_words} are needed. Add text.")


def _split(sentence: list[str], kept: Container[str]) -> list[list[str]]:
    if all(map(kept.__contains__, sentence)):
        return [sentence]
    return [list(run) for keep, run in groupby(sentence, key=kept.__contains__) if keep]


def _strays_apart(
    texts: Sequence[list[list[str]]], orthography: Orthography, named: set[str]
) -> list[list[list[str]]]:
    """Cut numbers and foreign words out of phrases that have no spaces, so that the rest can be kept.

    The signs within and beside them go too, but for those that are letters at a word's edge.
    """
    tokens = Counter(chain.from_iterable(chain.from_iterable(texts)))
    numerals = {c for token in filter(orthography.is_number, tokens) for c in token if c.isnumeric()}
    strays = (foreign_characters(tokens) - named) | (numerals - set(orthography.digits))
    stray, inside = rf"{any_of(sorted(strays))}\p{{M}}*", {*orthography.inside, orthography.apostrophe}
    before, within, after = (
        f"{any_of(sorted(inside - set(kept)))}*" for kept in (orthography.last, "", orthography.first)
    )
    cut = regex.compile(f"({before}{stray}(?:{within}{stray})*{after})").split
    return [[[part for token in said for part in cut(token) if part] for said in text] for text in texts]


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
    orthography = reading.orthography
    named = set(orthography.fold(reading.overrules.letters if reading.overrules else ""))
    if orthography.spaces != "words":
        texts = _strays_apart(texts, orthography, named)
    tokens = Counter(chain.from_iterable(chain.from_iterable(texts)))
    words = Counter({token: count for token, count in tokens.items() if not orthography.is_number(token)})
    _refuse_han(words, path)
    foreign = foreign_characters(words) - named
    kept = Counter({word: count for word, count in words.items() if foreign.isdisjoint(word)})
    normalised = [[part for sentence in text for part in _split(sentence, kept)] for text in texts]
    for source, text in zip(reading.paths, normalised, strict=True):
        if not text:
            raise InputError(f"{source} holds no words. Give plain text in the language of the recordings.")
    if reading.overrules:
        orthography = reading.orthography = replace(orthography, inventory=inventory_of(kept))
    inventory = orthography.inventory or sorted({unit for word in kept for unit in letters(word)})
    _check_size(kept, len(inventory), path, min_words, long_words or orthography.spaces != "words")
    summary = TextSummary(
        words=kept.total(),
        distinct=len(kept),
        alphabet=sorted({letter for word in kept for letter in letters(word)}),
        numbers=tokens.total() - words.total(),
        foreign=words.total() - kept.total(),
        rare_letters=sorted(foreign),
        unread=reading.unread,
        sifted=dict(Counter(reason for _, reason, words in reading.left_out for _ in words)),
        marks_restored=restored.words,
        marks_example=restored.example,
        decisions=reading.decisions,
        units=inventory,
    )
    log.info(
        "%s: %d words, %d distinct",
        path if len(texts) == 1 else f"{len(texts)} texts",
        summary.words,
        summary.distinct,
    )
    if summary.numbers or summary.foreign:
        log.info(
            "Left out %d numbers or addresses, and %d words in other scripts",
            *(summary.numbers, summary.foreign),
        )
    if summary.sifted:
        counts = ", ".join(f"{count} as {reason}" for reason, count in summary.sifted.items())
        log.info("Of the words of pages and subtitles, left out %s", counts)
    return normalised, summary


def read_text(
    path: Path, encoding: str | None = None, min_words: int = 1
) -> tuple[list[list[str]], TextSummary]:
    """Read and normalise a file or a folder of files. Returns its sentences of words, and their summary."""
    reading = Reading(encoding, math.inf)
    (sentences,), summary = normalise(reading, reading.texts([path]), min_words, False)
    return sentences, summary


def read_sentences(path: Path, encoding: str | None = None, min_words: int = 1) -> list[list[str]]:
    """Read and normalise a file or a folder of files, into sentences of words."""
    return read_text(path, encoding, min_words)[0]


def prepared_orthography(path: Path) -> Orthography | None:
    """The orthography of a text, or a part of one, that stage 1 has normalised. Any other text has none."""
    folder = path.parent.parent if path.parent.name == "parts" else path.parent
    is_text = path.is_file() and (path.name == "text" or path.parent.name == "parts")
    is_prepared = any((folder / name).exists() for name in (ORTHOGRAPHY, "summary.json"))
    return Orthography.load(folder) if is_text and is_prepared else None


def read_spelt(
    path: Path,
    encoding: str | None = None,
    long_words: bool = False,
    overrules: Overrules | None = None,
    given: Orthography | None = None,
    collection: Collection | None = None,
) -> tuple[list[list[str]], Orthography]:
    """The sentences of a text, and its orthography.

    That is the `given` one, if any. A text that stage 1 has prepared has its own beside it, and is read as it
    stands. Of any other it is learned.
    """
    if (own := prepared_orthography(path)) and overrules in (None, Overrules()):
        sentences = [list(map(sys.intern, words)) for line in read_lines(path) if (words := line.split())]
        return sentences, given or own
    reading = Reading(
        encoding,
        overrules=None if given else overrules or Overrules(),
        orthography=given or PLAIN,
        collection=collection or Collection(),
    )
    return normalise(reading, reading.texts([path]), long_words=long_words)[0][0], reading.orthography


def read_word_counts(
    path: Path, sentences: list[list[str]], encoding: str | None = None, orthography: Orthography = PLAIN
) -> dict[str, float]:
    """Read lines of `word count`, normalised. A word with a unit not in `sentences` is left out."""
    counts: dict[str, float] = {}
    left_out = 0
    known = orthography.all_units() or {unit for word in set(chain(*sentences)) for unit in letters(word)}
    for number, line in enumerate(read_lines(path, encoding), 1):
        if not (fields := line.split()):
            continue
        try:
            count = float(fields[-1])
            if len(fields) < 2 or not 0 <= count < math.inf:
                raise ValueError
        except ValueError:
            raise InputError(f"{path}, line {number}: write a word, a space, and then its count.") from None
        words = orthography.words(" ".join(fields[:-1]))
        if (
            count
            and len(words) == 1
            and known.issuperset(orthography.units(words[0]))
            and not orthography.is_number(words[0])
        ):
            counts[words[0]] = counts.get(words[0], 0.0) + count
        else:
            left_out += 1
    if not counts:
        raise InputError(f"{path} has no word in the text's alphabet. Give counts for the same language.")
    log.info(
        "%s: %d words; left out %d that are not one word in the text's letters", path, len(counts), left_out
    )
    return counts
