"""Word and character error rates."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import kaldialign
import numpy as np

from cribless.errors import InputError
from cribless.text.orthography import Orthography
from cribless.text.textfile import read_transcripts
from cribless.text.words import without_marks

log = logging.getLogger(__name__)

METRICS = ("WER", "CER", "PER")
Transcripts = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Errors:
    """The edits that turn references into hypotheses. `length` counts the references' tokens."""

    length: int
    insertions: int
    deletions: int
    substitutions: int

    @property
    def total(self) -> int:
        """The number of edits."""
        return self.insertions + self.deletions + self.substitutions

    @property
    def rate(self) -> float:
        """The error rate, in percent."""
        return 100 * self.total / self.length

    def line(self, metric: str) -> str:
        """Kaldi's score line, as in `%WER 12.50 [ 25 / 200, 3 ins, 7 del, 15 sub ]`."""
        rate = float(np.float32(self.rate))  # Kaldi's precision decides which way 0.075 is rounded.
        return (
            f"%{metric} {rate:.2f} [ {self.total} / {self.length}, "
            f"{self.insertions} ins, {self.deletions} del, {self.substitutions} sub ]"
        )


def score(references: Transcripts, hypotheses: Transcripts, metric: str = "WER") -> Errors:
    """Count the errors of hypotheses, by utterance name. A reference with no hypothesis is all deletions.

    The metric CER compares characters, and counts the spaces between words. Any other compares the tokens.
    """

    def tokens(words: Sequence[str]) -> list[str]:
        return list(" ".join(words) if metric == "CER" else words)

    length = insertions = deletions = substitutions = 0
    for name, words in references.items():
        reference, hypothesis = tokens(words), tokens(hypotheses.get(name, []))
        length += len(reference)
        if reference:
            found = kaldialign.edit_distance(reference, hypothesis)
            insertions += found["ins"]
            deletions += found["del"]
            substitutions += found["sub"]
        else:
            insertions += len(hypothesis)
    return Errors(length, insertions, deletions, substitutions)


def each_score(references: Transcripts, hypotheses: Transcripts, metric: str) -> list[Errors]:
    """What `score` gives, for each reference by itself."""
    return [score({name: words}, hypotheses, metric) for name, words in references.items()]


def rate_interval(counts: np.ndarray, draws: int = 2000) -> tuple[float, float]:
    """The 95% interval of an error rate, from draws of the items with replacement (Bisani and Ney).

    `counts`, (items, 2), has each utterance's or word's errors, and its length.
    """
    random = np.random.default_rng(0)
    totals = np.array([random.choice(counts, len(counts)).sum(axis=0) for _ in range(draws)])
    low, high = np.quantile(100 * totals[:, 0] / totals[:, 1].clip(1), [0.025, 0.975])
    return float(low), float(high)


def bootstrap_interval(references: Transcripts, hypotheses: Transcripts, metric: str) -> tuple[float, float]:
    """The `rate_interval` of the hypotheses' error rate."""
    return rate_interval(np.array([(e.total, e.length) for e in each_score(references, hypotheses, metric)]))


def normalised(transcripts: Transcripts, orthography: Orthography) -> dict[str, list[str]]:
    """Transcripts as words of an orthography. If that has no spaces, each transcript is one token."""
    words = {name: orthography.words(" ".join(said)) for name, said in transcripts.items()}
    return {name: orthography.line(said).split() for name, said in words.items()}


def unmarked(transcripts: Transcripts) -> dict[str, list[str]]:
    """Transcripts without their accents and tone marks."""
    return {name: list(map(without_marks, words)) for name, words in transcripts.items()}


def error_kinds(references: Transcripts, hypotheses: Transcripts, known: Iterable[str]) -> dict[str, float]:
    """The CER in four parts, which add up to it.

    "Marks" is what goes when marks do not count, and "word boundaries" what goes when spaces do not either.
    Of what is left, "unknown words" lies in the references' words that are not `known`, whatever their marks.
    """
    whole, vocabulary = score(references, hypotheses, "CER"), set(map(without_marks, known))
    references, hypotheses = unmarked(references), unmarked(hypotheses)
    in_letters = in_unknown = 0
    for name, words in references.items():
        is_unknown, place = [word not in vocabulary for word in words for _ in word] or [False], -1
        for wanted, found in kaldialign.align([*"".join(words)], [*"".join(hypotheses.get(name, []))], ""):
            place += bool(wanted)
            in_letters += wanted != found
            in_unknown += wanted != found and is_unknown[max(place, 0)]
    plain = score(references, hypotheses, "CER").total
    counts = {
        "word boundaries": plain - in_letters,
        "unknown words": in_unknown,
        "marks": whole.total - plain,
        "the rest": in_letters - in_unknown,
    }
    return {kind: 100 * count / whole.length for kind, count in counts.items()}


def read_pair(
    reference: Path,
    hypothesis: Path,
    ignored: Sequence[str] = (),
    encoding: str | None = None,
    orthography: Orthography | None = None,
    marks: bool = True,
) -> tuple[Transcripts, Transcripts]:
    """Read two Kaldi text files that are to be compared, without the tokens in `ignored`.

    With an `orthography`, both are normalised first. Without `marks`, accents and tone marks do not count.
    """
    references, hypotheses = (
        {
            name: [token for token in tokens if token not in ignored]
            for name, tokens in read_transcripts(path, encoding).items()
        }
        for path in (reference, hypothesis)
    )
    if orthography:
        references, hypotheses = (normalised(said, orthography) for said in (references, hypotheses))
    if not marks:
        references, hypotheses = unmarked(references), unmarked(hypotheses)
    if not any(references.values()):
        raise InputError(f"{reference} holds no words. Give a Kaldi text file: a name, then its words.")
    if hypotheses and not references.keys() & hypotheses.keys():
        raise InputError(f"{reference} and {hypothesis} share no name. Begin each line with the utterance's.")
    if missing := references.keys() - hypotheses.keys():
        log.warning(
            "%s lacks %d utterances, such as %s; they count as deleted",
            hypothesis,
            len(missing),
            min(missing),
        )
    if extra := hypotheses.keys() - references.keys():
        log.warning(
            "%s lacks %d utterances, such as %s; they are not scored", reference, len(extra), min(extra)
        )
    return references, hypotheses


def score_files(
    reference: Path,
    hypothesis: Path,
    metric: str,
    ignored: Sequence[str] = (),
    encoding: str | None = None,
    orthography: Orthography | None = None,
    marks: bool = True,
) -> Errors:
    """Score one Kaldi text file against another. The options are those of `read_pair`."""
    return score(*read_pair(reference, hypothesis, ignored, encoding, orthography, marks), metric)
