"""Scoring a transcript against a person's own, each in any format that is read. No recording is needed."""

import logging
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from cribless.annotations.tiers import Passage, Transcript
from cribless.corrections.correction import Correction, spoken_words
from cribless.corrections.files import is_media, read_contents
from cribless.corrections.gather import Gatherer
from cribless.corrections.sources import Names
from cribless.corrections.stretches import StretchGatherer
from cribless.data.comparison import Comparison, Heard, Said, Tally
from cribless.data.datadir import DataDir, Utterance
from cribless.data.names import encode_name, shown_name
from cribless.decoding.ctm import read_ctm
from cribless.errors import InputError
from cribless.files import visible_files
from cribless.ownership import LEDGER
from cribless.pipeline.batches import load_batches
from cribless.steps.options import Encoding
from cribless.text.formats.notes import UNCLEAR
from cribless.text.formats.picker import Picker
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.table import row_lines
from cribless.text.textfile import read_lines, split_fields
from cribless.text.words import without_marks

log = logging.getLogger(__name__)

_ENDLESS = 1e6  # Seconds: the length of a recording of which only transcripts are known.
_SLACK, _GUESSED_SLACK = 0.3, 1.5  # Seconds, of a word's own time, and of one guessed from its utterance's.
_SHOWN = 10  # Confusions of each kind, and things that were left out.
_TABLES = (".tsv", ".csv", ".jsonl", ".xlsx")


def _files(path: Path) -> list[Path]:
    return [file for file in visible_files(path) if not is_media(file)] if path.is_dir() else [path]


def _keys(file: Path, encoding: str | None) -> list[str]:
    """The recordings that a file's lines or rows name, if it is of that kind."""
    with suppress(InputError):  # It is reported when the file is read.
        if file.suffix.lower() in _TABLES:
            lines = read_contents(file, Names(DataDir()), Picker("--tier"), encoding, True).lines
            return [
                encode_name(re.sub(r"(?<=.)\.\w+$", "", key) if is_media(Path(key)) else key)
                for key, *_ in lines
            ]
        if file.suffix.lower() in ("", ".txt"):
            keys = [split_fields(line)[0] for line in read_lines(file, encoding) if line.strip()]
            are_names = not file.suffix or all(
                re.search(r"\w[\d_/]|\d\w", key) and ":" not in key for key in keys
            )
            return keys if are_names and len(set(keys)) == len(keys) else []
    return []


def _as_data(transcripts: Sequence[Transcript]) -> DataDir:
    utterances = [Utterance(t.name, t.name, ".", 0.0, t.seconds) for t in transcripts]
    return DataDir(
        {t.name: t.source for t in transcripts}, utterances, {}, {t.name: t.seconds for t in transcripts}
    )


def _read_hypothesis(path: Path, tier: str, encoding: str | None) -> tuple[list[Transcript], Orthography]:
    """Its transcripts by recording, and their orthography if a run has stored that."""
    if (path / "out" / LEDGER).exists():
        path = path / "out"
    if (path / LEDGER).exists() and (batches := load_batches(path)):
        return [t for batch in batches for t in batch.transcripts], batches[-1].orthography
    if path.is_file() and "ctm" in (path.name, path.suffix[1:].lower()):
        heard = read_ctm(path).items()
        return [
            Transcript(n, n, _ENDLESS, [Passage(w[0].start, w[-1].end, "", tuple(w))]) for n, w in heard
        ], PLAIN
    base = path if path.is_dir() else path.parent
    names = {
        name
        for file in _files(path)
        for name in _keys(file, encoding) or [encode_name(str(file.relative_to(base).with_suffix("")))]
    }
    transcripts = {name: Transcript(name, f"{name}.wav", _ENDLESS, []) for name in sorted(names)}
    gatherer = StretchGatherer(_as_data([*transcripts.values()]), tier, encoding, PLAIN)
    for stretch in gatherer.stretches(path, is_of_the_recording=path.is_file() and len(names) == 1):
        transcripts[stretch.recording].passages.append(Passage(stretch.start, stretch.end, stretch.text))
    return [*transcripts.values()], PLAIN


def _read_reference(
    path: Path, data: DataDir, tier: str, encoding: str | None, orthography: Orthography
) -> dict[str, list[Correction]]:
    """What a person wrote of each recording. Lines that are still a machine's would score themselves."""
    gatherer, found = Gatherer(data, [], tier, encoding, orthography), defaultdict(list)
    if path.is_file() and len(data.recordings) == 1 and not _keys(path, encoding):
        gatherer.take_as_of_the_recording(path)
    for correction in gatherer.gather(path):
        found[correction.recording].append(correction)
    for place, why in gatherer.summary.left_out[:_SHOWN]:
        log.warning("Not scored: %s: %s", place, why)
    if untouched := gatherer.summary.untouched:
        log.info("Not scored: %d utterances of %s that are as a machine wrote them", untouched, path)
    return found


class _Scorer:
    """Normalises both sides, and leaves out stretches whose truth is unknown, or known to the model."""

    def __init__(self, orthography: Orthography, marks: bool) -> None:
        self._orthography, self._marks = orthography, marks
        self.comparison = Comparison(" " * (orthography.spaces == "words"))
        self.unclear = self.taught = 0  # Utterances that were left out.
        self.untimed = 0  # Recordings for which only the reference has times.

    def _words(self, text: str) -> list[str]:
        words = spoken_words(text, self._orthography)
        return words if self._marks else list(map(without_marks, words))

    def _heard(self, passage: Passage) -> Iterator[Heard]:
        for part in passage.words or [passage]:
            words, slack = self._words(part.text), _SLACK if passage.words else _GUESSED_SLACK
            pace, reached = (part.end - part.start) / max(1, sum(map(len, words))), part.start
            for word in words:
                yield Heard(word, reached + pace * len(word) / 2, slack)
                reached += pace * len(word)

    def add(self, reference: Sequence[Correction], transcript: Transcript) -> None:
        is_timed = all(part.end < _ENDLESS for part in (*reference, *transcript.passages))
        if not is_timed and any(line.end < _ENDLESS for line in reference) and transcript.passages:
            self.untimed += 1
        corrected, said = [p for p in transcript.passages if p.corrected], []
        folder = shown_name(transcript.name).rpartition("/")[0]
        for line in reference:
            is_taught, is_unclear = (
                any(p.overlap(line) > _SLACK for p in corrected),
                UNCLEAR.search(line.text),
            )
            is_left_out = is_timed and (is_taught or bool(is_unclear))
            self.taught += is_left_out and is_taught
            self.unclear += is_left_out and not is_taught
            words = [] if is_left_out else self._words(line.text)
            said.append(Said(line.start, line.end, words, line.speaker or folder))
        heard = [word for passage in transcript.passages for word in self._heard(passage)]
        self.comparison.add(said, heard, is_timed)


def _range(tally: Tally, speaker: str | None = None) -> str:
    return "{:.1f} to {:.1f}".format(*found) if (found := tally.interval(speaker)) else "unknown"


def _sign(token: str) -> str:
    return {"": "(nothing)", " ": "(space)"}.get(token) or "◌" * unicodedata.category(token[0]).startswith(
        "M"
    ) + token


def _report(comparison: Comparison) -> Iterator[str]:
    tallies = ({"WER": comparison.words} if comparison.joiner else {}) | {"CER": comparison.characters}
    for metric, tally in tallies.items():
        yield f"{tally.errors().line(metric)}, 95% interval {_range(tally)}"
    if len(speakers := sorted(set(comparison.words.speakers))) > 1:
        header = ["speaker", "words", *(name for metric in tallies for name in (metric, "95% interval"))]
        rows = (
            [
                who or "(unnamed)",
                str(comparison.words.errors(who).length),
                *(cell for t in tallies.values() for cell in (f"{t.errors(who).rate:.1f}", _range(t, who))),
            ]
            for who in speakers
        )
        yield from ("", *row_lines(header, rows))
    for metric, tally in tallies.items():
        if commonest := tally.confusions.most_common(_SHOWN):
            header = ["word said" if metric == "WER" else "character said", "written", "times"]
            yield from ("", *row_lines(header, ([_sign(a), _sign(b), str(n)] for (a, b), n in commonest)))


def score(
    reference: Path,
    hypothesis: Path,
    *,
    tier: Annotated[str, "the reference's tiers or columns that hold the speech, if that is in doubt"] = "",
    hypothesis_tier: Annotated[str, "likewise for the hypothesis"] = "",
    encoding: Encoding = None,
    model: Annotated[Path | None, "a model whose spelling to use; an output folder brings its own"] = None,
    marks: Annotated[bool, "if false, accents and tone marks do not count"] = True,
) -> None:
    """Counts the errors of a transcript against your own, and prints WER, CER and the commonest confusions.

    Each is a file or a folder: an output folder, ELAN, TextGrid, subtitles, a table, or text. They need not
    be cut alike, and a reference with times may cover only a part of a recording.
    """
    for path in (reference, hypothesis):
        if not path.exists():
            raise InputError(
                f"there is no {path}. Give your own transcript first, and then the one to score."
            )
    transcripts, orthography = _read_hypothesis(hypothesis, hypothesis_tier, encoding)
    orthography = Orthography.named(model) if model else orthography
    said, scorer = (
        _read_reference(reference, _as_data(transcripts), tier, encoding, orthography),
        _Scorer(orthography, marks),
    )
    for transcript in transcripts:
        scorer.add(said.get(transcript.name, []), transcript)
    if scorer.untimed:
        log.warning(
            "%s has no times, so all its words count, even where the reference has no text.", hypothesis
        )
    for count, what in (
        (scorer.taught, "utterances whose corrections the run had taken in"),
        (scorer.unclear, "utterances of which a part is marked as unclear"),
        (scorer.comparison.unscored, "words of the hypothesis, where the reference has no text"),
    ):
        if count:
            log.info("Not scored: %d %s", count, what)
    if not scorer.comparison.words.rows:
        raise InputError(
            f"{reference} has nothing to score by. Transcribe or correct some speech that the model was not "
            "given the words of. In a file that cribless wrote, give a right line the status ok."
        )
    print(*_report(scorer.comparison), sep="\n")
