"""Writing a language's folder: audio/ and test/, their transcripts in .tsv files, and text.txt.gz."""

import logging
import re
import shutil
import sys
import tempfile
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import av
import numpy as np

from cribless.audio.reading import SAMPLE_RATE, stream
from cribless.corpora.field.clips import Clip, divide, minutes, more_clips, seconds_of, usable
from cribless.corpora.field.languages import Language
from cribless.corpora.layout import digest
from cribless.errors import InputError
from cribless.files import visible_files, write_lines
from cribless.ownership import NOTES
from cribless.progress import Progress
from cribless.text.textfile import read_lines
from cribless.text.words import split_words

log = logging.getLogger(__name__)

_BIT_RATE = 24_000
_OWN_FILE = re.compile(r"(audio|test)(\.tsv|/s\d+/\d{4}\.opus)|text\.txt\.gz")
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


def _write_opus(source: Path, target: Path) -> None:
    """`bitexact` fixes Ogg's random serial number, so that building again does not outdate later stamps."""
    samples = np.concatenate(list(stream(source))).clip(-1, 1)
    frame = av.AudioFrame.from_ndarray(samples[None], format="flt", layout="mono")
    frame.sample_rate, frame.pts = SAMPLE_RATE, 0
    target.parent.mkdir(parents=True, exist_ok=True)
    with target.open("wb") as file, av.open(file, "w", "ogg", options={"fflags": "+bitexact"}) as container:
        effort = {"compression_level": "5"}  # Of 10.
        track = container.add_stream("libopus", SAMPLE_RATE, effort, layout="mono", bit_rate=_BIT_RATE)
        container.mux([*track.encode(frame), *track.encode(None)])


def _write_set(clips: Sequence[Clip], folder: Path, progress: Progress, earlier: Sequence[str] = ()) -> None:
    """Add the clips to a set, whose table has the `earlier` rows."""
    rows = list(earlier)
    for number, clip in enumerate(clips, len(rows)):
        name = f"{clip.speaker}/{number:04d}"
        _write_opus(clip.path, folder / f"{name}.opus")
        rows.append(f"{name}\t{clip.text}")
        progress.advance(clip.seconds / 60)
    write_lines(folder.with_suffix(".tsv"), sorted(rows))


def _check_replaceable(folder: Path) -> None:
    for file in visible_files(folder) if folder.exists() else ():
        if not _OWN_FILE.fullmatch(file.relative_to(folder).as_posix()):
            raise InputError(f"{folder} would be replaced, and {file} lost. Name a new or empty folder.")


@contextmanager
def _whole(folder: Path) -> Iterator[Path]:
    """Yields a scratch folder that replaces `folder` if the block finishes. Hidden files, as stamps, stay."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=f".{folder.name}.", dir=folder.parent) as scratch:
        (new := Path(scratch, "new")).mkdir()
        yield new
        if folder.exists():
            for hidden in set(folder.glob(".*")) - {folder / NOTES}:
                hidden.rename(new / hidden.name)
            folder.rename(Path(scratch, "old"))
        new.rename(folder)


def build(language: Language, clones: Path | None, folder: Path) -> None:
    """Makes `folder` whole, or leaves it as it was. Without `clones`, the repositories are fetched."""
    _check_replaceable(folder)
    corpus = language.repository.name
    files = language.repository.files(clones)
    lines = [line for text in language.texts for line in text.lines(clones)]
    clips = usable(language.read(files), corpus)
    train, test = divide(clips, language.train_minutes, language.test_minutes, language.new_speakers, corpus)
    both = [*train, *test]
    text = unrelated_lines(lines, (clip.text for clip in both), language.max_words)
    if not text:
        raise InputError(f"There is no text to go with {corpus}. Check that the texts' files are whole.")
    speakers = {name: f"s{n:02d}" for n, name in enumerate(sorted({clip.speaker for clip in both}), 1)}
    sets, progress = {"audio": train, "test": test}, Progress(minutes(both))
    with _whole(folder.resolve()) as new:
        for name, chosen in sets.items():
            _write_set([replace(c, speaker=speakers[c.speaker]) for c in chosen], new / name, progress)
        write_lines(new / "text.txt.gz", text)
    for name, chosen in sets.items():
        voices = len({clip.speaker for clip in chosen})
        log.info(
            "%s: %.1f minutes, clips %d, speakers %d", folder / name, minutes(chosen), len(chosen), voices
        )
    log.info("%s: %d words", folder / "text.txt.gz", sum(len(line.split()) for line in text))


def _read_set(folder: Path) -> list[Clip]:
    clips = []
    for name, _, text in (row.partition("\t") for row in read_lines(folder.with_suffix(".tsv"))):
        path = folder / f"{name}.opus"
        clips.append(Clip(path, path.parent.name, text, tuple(split_words(text)), seconds_of(path)))
    return clips


def enlarge(language: Language, clones: Path | None, given: Path, wanted: float, folder: Path) -> None:
    """Makes `folder` a copy of the language's folder `given`, with up to `wanted` minutes to train on.

    The test set is the same. The text loses the lines that repeat an added clip.
    """
    _check_replaceable(folder)
    train, test = _read_set(given / "audio"), _read_set(given / "test")
    recordings = language.read(language.repository.files(clones))
    added = more_clips(recordings, train, test, wanted, language.new_speakers)
    text = unrelated_lines(read_lines(given / "text.txt.gz"), (clip.text for clip in added), sys.maxsize)
    with _whole(folder.resolve()) as new:
        for clip in (*train, *test):
            (copy := new / clip.path.relative_to(given)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(clip.path, copy)
        write_lines(new / "test.tsv", read_lines(given / "test.tsv"))
        _write_set(added, new / "audio", Progress(minutes(added)), read_lines(given / "audio.tsv"))
        write_lines(new / "text.txt.gz", text)
    log.info(
        "%s: %.1f minutes, clips %d", folder / "audio", minutes([*train, *added]), len(train) + len(added)
    )
