"""Choosing the clips of a folder: those whose transcripts can be trusted, and a seeded sample of them."""

import logging
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.stats import siegelslopes

from cribless.audio.reading import SAMPLE_RATE, UnreadableAudio, stated_seconds, stream
from cribless.corpora.field.speech import Recording
from cribless.corpora.layout import digest
from cribless.errors import InputError
from cribless.text.words import has_number, letters, split_words

log = logging.getLogger(__name__)

# The corpora give 0.6 or more. A wrong pairing of 250 clips gives 0, with a deviation of 0.06.
_LEAST_CORRELATION = 0.3
_MISFIT = 2.0  # A clip may be so many times longer or shorter than its letters predict.
_SAME_LENGTH = 0.1  # Seconds. Coding changes a clip's length by less.
_ENOUGH = 0.9  # Of the minutes that are asked for.


@dataclass(frozen=True)
class Clip:
    path: Path
    speaker: str
    text: str
    words: tuple[str, ...]
    seconds: float


def minutes(clips: Iterable[Clip]) -> float:
    return sum(clip.seconds for clip in clips) / 60


def seconds_of(path: Path) -> float:
    """0 if it is unreadable. A browser's WebM has no length in its header, and has to be decoded."""
    try:
        return stated_seconds(path) or sum(map(len, stream(path))) / SAMPLE_RATE
    except UnreadableAudio:
        return 0.0


def _fitting(clips: Sequence[Clip], corpus: str) -> list[Clip]:
    """The clips near a robust line of seconds against letters. Without correlation, the pairing is wrong."""
    sizes = [sum(len(letters(word)) for word in clip.words) for clip in clips]
    seconds = [clip.seconds for clip in clips]
    try:
        correlation = statistics.correlation(sizes, seconds)
    except statistics.StatisticsError:
        raise InputError(f"{corpus} has too few usable clips. Check that its files are whole.") from None
    if correlation < _LEAST_CORRELATION:
        raise InputError(
            f"{corpus}: the transcripts do not belong to the clips, since letters and seconds correlate by "
            f"only {correlation:.2f}. Check the commit, and how its reader pairs them."
        )
    log.info("%s: letters and seconds correlate by %.2f", corpus, correlation)
    slope, intercept = siegelslopes(seconds, sizes)
    expected = intercept + slope * np.array(sizes)
    return [c for c, due in zip(clips, expected, strict=True) if due / _MISFIT <= c.seconds <= due * _MISFIT]


def usable(recordings: Iterable[Recording], corpus: str) -> list[Clip]:
    """The recordings that can be scored. The log counts the others, by reason."""
    clips: list[Clip] = []
    faults: Counter[str] = Counter()
    for recording in recordings:
        words = tuple(split_words(recording.text))
        if not recording.is_approved:
            faults["with too few votes"] += 1
        elif not words:
            faults["with no transcript"] += 1
        elif any(map(has_number, words)):
            faults["with digits"] += 1
        elif not (seconds := seconds_of(recording.path)):
            faults["with no readable sound"] += 1
        else:
            text = " ".join(recording.text.split())
            clips.append(Clip(recording.path, recording.speaker, text, words, seconds))
    kept = _fitting(clips, corpus)
    faults["whose length does not fit their text"] = len(clips) - len(kept)
    reasons = ", ".join(f"{count} {reason}" for reason, count in sorted(faults.items()))
    log.info("%s: left out %d of %d clips: %s", corpus, faults.total(), faults.total() + len(kept), reasons)
    return kept


def _sample(clips: Iterable[Clip], wanted: float, corpus: str) -> list[Clip]:
    """Clips until there are `wanted` minutes. A digest orders them alike in every release of Python."""
    chosen, seconds = [], 0.0
    for clip in sorted(clips, key=lambda clip: digest(clip.path.name)):
        if seconds >= 60 * wanted:
            break
        chosen.append(clip)
        seconds += clip.seconds
    if seconds < _ENOUGH * 60 * wanted:
        raise InputError(
            f"{corpus} has {seconds / 60:.1f} usable minutes for a set of {wanted:g}. Check that its files "
            "are whole."
        )
    return chosen


def _source(clip: Clip, readings: Sequence[Clip]) -> Clip:
    """The one of a sentence's `readings` that a folder's clip was coded from."""

    def spectrum(path: Path) -> np.ndarray:
        magnitudes = np.abs(np.fft.rfft(np.concatenate(list(stream(path))), 10 * SAMPLE_RATE))
        return magnitudes / (np.linalg.norm(magnitudes) or 1)

    if not (found := [other for other in readings if abs(other.seconds - clip.seconds) < _SAME_LENGTH]):
        raise InputError(f"{clip.path} is not a clip of this language's corpus. Check the language's code.")
    if len(found) == 1:
        return found[0]
    own = spectrum(clip.path)
    return max(found, key=lambda other: spectrum(other.path) @ own)


def more_clips(
    recordings: Iterable[Recording],
    train: Sequence[Clip],
    test: Sequence[Clip],
    wanted: float,
    new_speakers: bool,
) -> list[Clip]:
    """The clips that bring a folder's `train` up to `wanted` minutes, or as near as its source allows.

    They need not be fit to score, but none has a sentence of `test`, or with `new_speakers` a speaker of it.
    Each gets the name that its speaker has in the folder.
    """
    by_words = defaultdict(list)
    for recording in recordings:
        if (words := tuple(split_words(recording.text))) and (seconds := seconds_of(recording.path)):
            text = " ".join(recording.text.split())
            by_words[words].append(Clip(recording.path, recording.speaker, text, words, seconds))

    trained = {_source(clip, by_words[clip.words]): clip for clip in train}
    names, tested = (
        {source.speaker: clip.speaker for source, clip in trained.items()},
        {c.words for c in test},
    )
    held = {_source(clip, by_words[clip.words]).speaker for clip in test} if new_speakers else set()
    free = [c for own in by_words.values() for c in own if c.words not in tested and c.speaker not in held]
    free = [clip for clip in free if clip not in trained]
    for number, speaker in enumerate(sorted({clip.speaker for clip in free} - names.keys()), 1):
        names[speaker] = f"s{1000 + number}"
    chosen = _sample(free, min(wanted - minutes(train), minutes(free)), "The corpus")
    return [replace(clip, speaker=names[clip.speaker]) for clip in chosen]


def _held_out(clips: Iterable[Clip], wanted: float) -> set[str]:
    """The speakers who say least, until they have `wanted` minutes. So the test set has many voices."""
    said: dict[str, float] = defaultdict(float)
    for clip in clips:
        said[clip.speaker] += clip.seconds / 60
    speakers = set()
    for speaker in sorted(said, key=lambda speaker: (said[speaker], speaker)):
        if wanted > 0:
            speakers.add(speaker)
            wanted -= said[speaker]
    return speakers


def divide(
    clips: Sequence[Clip], train_minutes: float, test_minutes: float, new_speakers: bool, corpus: str
) -> tuple[list[Clip], list[Clip]]:
    """A training set and a test set. They share no sentence, and with `new_speakers` no speaker."""
    held = _held_out(clips, test_minutes) if new_speakers else set()
    test = _sample((clip for clip in clips if clip.speaker in held or not held), test_minutes, corpus)
    tested = {clip.words for clip in test}
    rest = (clip for clip in clips if clip.speaker not in held and clip.words not in tested)
    return _sample(rest, train_minutes, corpus), test
