"""Reading what a user brings: recordings, text and transcripts."""

import logging
import math
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated

from cribless.audio.segment import MAX_SECONDS
from cribless.corrections.correction import spoken_words, why_unfit, write_corrections
from cribless.corrections.gather import Gatherer, place_of, without_pauses
from cribless.data.clips import cut_utterances, find_audio, most_hours, stated_hours
from cribless.data.datadir import TABLES, read_data_dir, write_data_dir
from cribless.data.sample import sample_minutes
from cribless.errors import InputError
from cribless.files import write_lines
from cribless.jobs.launch import Jobs
from cribless.jobs.options import Count, Positive
from cribless.lm.pieces import DEFAULT_PIECES
from cribless.ownership import check_free, remove
from cribless.steps.options import Encoding, TextOptions, Vad, WordCounts
from cribless.text.normalise import TextSummary, normalise, read_word_counts
from cribless.text.orthography import Orthography
from cribless.text.sentences import Reading
from cribless.text.sources import TextSources
from cribless.text.table import write_rows
from cribless.text.textfile import read_lines, read_transcripts

log = logging.getLogger(__name__)


def prepare_audio(
    audio: Sequence[Path],
    folder: Path,
    *,
    min_minutes: Annotated[float, "less speech than this is refused"] = 0.0,
    max_hours: Annotated[Positive, "more than this is refused"] = math.inf,
    vad: Vad = True,
    all_spoken: Annotated[bool, "if true, a short file is known to be speech, and stays whole"] = False,
    jobs: Jobs,
) -> None:
    """Makes a Kaldi data directory from others, or from folders of recordings. A subfolder is a speaker."""
    if folder.resolve() in [place.resolve() for place in audio]:
        raise InputError(f"{folder} is the input too. Choose another output folder.")
    check_free(folder / name for name in TABLES)
    given, named = find_audio(audio), " with ".join(map(str, audio))

    def check_size(hours: float) -> None:
        if hours > max_hours:
            raise InputError(
                f"{named} has {hours:.1f} hours of audio, and the limit is {max_hours:g}. Train on a part "
                "and transcribe the rest, or raise --max-hours: features take 0.3 GB of disk an hour."
            )

    if most_hours(given.data) > max_hours:
        check_size(stated_hours(given.data))
    if all_spoken:
        given.spoken = {u.name for u in given.data.utterances}
    data = cut_utterances(given, vad, jobs.processes).save(folder)
    check_size(data.minutes / 60)
    if not data.recordings:
        raise InputError(f"No file in {named} can be read as audio. Convert the recordings to WAV or FLAC.")
    if vad and data.minutes < min_minutes <= (sound := sum(data.seconds.values()) / 60):
        raise InputError(
            f"{named} has {sound:.1f} minutes of sound, but speech was detected in only {data.minutes:.1f}, "
            f"and training needs at least {min_minutes:g}. Add recordings; or, if these are song or "
            "whispers, pass --vad false."
        )
    if data.minutes < min_minutes:
        raise InputError(
            f"{named} has {data.minutes:.1f} minutes of usable audio, and training needs at least "
            f"{min_minutes:g}. Add recordings; an hour is a good amount."
        )


def subset_data_dir(
    data: Path,
    folder: Path,
    *,
    minutes: Annotated[Positive, "the most that the part may hold"] = math.inf,
    not_speakers: Annotated[str, "a pattern of speakers to leave out, such as '*/en*'"] = "",
    among: Annotated[Path | None, "a Kaldi text file: the part keeps to its utterances, and gets it"] = None,
    without: Annotated[Sequence[Path], "a data directory whose utterances are left out; repeatable"] = (),
) -> None:
    """Writes a random part of a data directory as another. A smaller part lies within a larger one."""
    whole = read_data_dir(data)
    taken = {u.name for other in without for u in read_data_dir(other).utterances}
    whole.utterances = [
        u for u in whole.utterances if u.name not in taken and not fnmatchcase(u.speaker, not_speakers)
    ]
    part = sample_minutes(whole, minutes)
    if among:
        text = read_transcripts(among)
        part.utterances = [u for u in part.utterances if u.name in text]
        part.recordings = {u.recording: part.recordings[u.recording] for u in part.utterances}
        part.text = {u.name: text[u.name] for u in part.utterances}
    if not part.utterances:
        raise InputError(f"no utterance of {data} fits in {minutes:g} minutes. Ask for more.")
    write_data_dir(folder, part)


def prepare_text(
    text: Sequence[Path],
    folder: Path,
    *,
    word_counts: WordCounts = None,
    encoding: Encoding = None,
    min_words: Annotated[Count, "less text than this is refused"] = 1,
    max_words: Annotated[Count | None, "more text than this is refused"] = None,
    pieces: Annotated[int, "if not 0, words of any length are allowed"] = 0,
    restore_marks: Annotated[bool, "put back the marks that a part of the text omits"] = False,
    show_decisions: Annotated[bool, "log what was learned of the spelling"] = True,
    reading: TextOptions,
) -> None:
    """Normalises texts, or folders of texts, into <folder>/text: a sentence of words on each line.

    What it learns of the spelling goes to orthography.json there. If the text has no spaces between its
    words, `pieces` says how many word pieces to model. Each of several texts is also written by itself to
    `parts`, and left_out.tsv lists what was sifted out of web pages and subtitles.
    """
    check_free([folder / "text", folder / "word_counts", *folder.glob("parts/[!.]*")])
    reader = Reading(
        encoding, max_words or math.inf, collection=reading.collection(), overrules=reading.overrules()
    )
    parts, summary = normalise(reader, reader.texts(text), min_words, bool(pieces), restore_marks)
    sentences = [sentence for part in parts for sentence in part]
    write_lines(folder / "text", map(" ".join, sentences))
    remove(folder / "parts", folder / "left_out.tsv", folder / "pieces")
    for number, (path, part) in enumerate(zip(text, parts, strict=True) if len(parts) > 1 else (), 1):
        name = re.sub(r"[^\w.-]+", "_", path.name.removesuffix(".gz")).replace("JOB", "job")[:60]
        write_lines(folder / "parts" / f"{number}-{name}", map(" ".join, part))
    if reader.left_out:
        rows = ((file, reason, " ".join(words)) for file, reason, words in reader.left_out)
        write_rows(folder / "left_out.tsv", ("file", "reason", "text"), rows)
    if word_counts:
        counts = read_word_counts(word_counts, sentences, encoding, reader.orthography)
        write_lines(folder / "word_counts", (f"{word} {count!r}" for word, count in counts.items()))
    if reader.orthography.spaces != "words":
        write_lines(folder / "pieces", [str(DEFAULT_PIECES)])
    reader.orthography.save(folder)
    for heading, said in summary.decisions if show_decisions else ():
        log.info("%s: %s", heading, said)
    TextSources.of(reader.collection, sentences).save(folder)
    summary.save(folder)


def prepare_corrections(
    transcripts: Sequence[Path],
    data: Path,
    text: Path,
    folder: Path,
    out: Path,
    tier: str,
    encoding: str | None,
) -> None:
    """Read what a person has transcribed or corrected into `corrections.json`. `out` is the run's own output.

    If there are any, the folder's `text` has their sentences and those of the prepared `text`.
    """
    orthography = Orthography.load(text)
    gatherer = Gatherer(read_data_dir(data), [out], tier, encoding, orthography)
    corrections = sorted(gatherer.gather(*transcripts), key=lambda c: (c.recording, c.start, c.text))
    summary = gatherer.summary
    alphabet = orthography.all_units() or set(TextSummary.load(text).alphabet)
    for line in summary.formats:
        log.info("%s", line)
    corrections, sentences = without_pauses(corrections, text / "text"), []
    for correction in corrections:
        seconds = correction.end - correction.start
        # A long one is divided later, and a fault then costs only its own piece.
        if seconds <= MAX_SECONDS and (why := why_unfit(correction.text, alphabet, orthography)):
            summary.left_out.append((place_of(correction), f"kept, but not trained on: {why}"))
        else:
            summary.used, summary.minutes = summary.used + 1, summary.minutes + seconds / 60
            words = spoken_words(correction.text, orthography)
            sentences.append(" ".join(word for word in words if not why_unfit(word, alphabet, orthography)))
    write_corrections(folder / "corrections.json", corrections)
    if corrections:
        write_lines(folder / "sentences", sentences)
        write_lines(folder / "text", [*read_lines(text / "text"), *sentences])
    else:
        remove(folder / "text")
    orthography.save(folder)
    summary.save(folder)
