"""From audio files to a data directory, with a reason for each file left out."""

import json
import logging
import math
import os
import re
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, count
from pathlib import Path

import numpy as np

from cribless.audio import reading as audio
from cribless.audio.segment import MAX_SECONDS, MIN_SECONDS, Levels, cut, measure
from cribless.data.datadir import DataDir, Utterance, read_data_dir, write_data_dir
from cribless.data.names import encode_name, piece_name
from cribless.data.wav_scp import anchored, check_commands, is_command, open_source
from cribless.errors import InputError
from cribless.files import visible_files
from cribless.ownership import LEDGER, check_free
from cribless.parallel import in_parts
from cribless.progress import Progress
from cribless.text.textfile import write_table

log = logging.getLogger(__name__)

_LEAST_BYTES_A_SECOND = 500  # Below the lowest rate of Opus.


@dataclass(frozen=True)
class Clip:
    """An audio file, or a stretch of one in seconds, with its speaker and any transcript."""

    name: str
    path: Path
    speaker: str
    tokens: list[str] | None = None
    recording: str = ""  # The file's name, where the clip is only the stretch from `start` to `end`.
    start: float = 0.0
    end: float = math.inf


@dataclass
class Inventory:
    """The usable audio, and what is wrong with the rest.

    `skipped` has the reason for each name that gave no utterance, and `damaged` for each that was read only
    in part. `spoken` has the utterances that are known to be speech, though `data` has no text for them.
    """

    data: DataDir = field(default_factory=DataDir)
    skipped: dict[str, str] = field(default_factory=dict)
    damaged: dict[str, str] = field(default_factory=dict)
    spoken: set[str] = field(default_factory=set)

    def save(self, folder: Path) -> DataDir:
        """Write the data directory with its two lists of faults, and log the first few of those."""
        check_free([folder / "skipped", folder / "damaged"])
        write_data_dir(folder, self.data)
        write_table(folder / "skipped", self.skipped)
        write_table(folder / "damaged", self.damaged)
        log.info("%s: %.1f minutes in %d utterances", folder, self.data.minutes, len(self.data.utterances))
        for listing, reasons in (("skipped", self.skipped), ("damaged", self.damaged)):
            if reasons:
                log.warning("%d %s, all listed in %s:", len(reasons), listing, folder / listing)
            for name, reason in list(reasons.items())[:5]:
                log.warning("  %s: %s", name, reason)
        return self.data


def _without_outputs(files: Sequence[Path]) -> list[Path]:
    """Leave out the transcripts that earlier runs have written among the recordings."""
    outputs = set[Path]()
    for folder in {file.parent for file in files}:
        with suppress(OSError, ValueError, KeyError):
            outputs.update(folder / name for name in json.loads((folder / LEDGER).read_bytes())["files"])
    return [file for file in files if file not in outputs]


def find_clips(folder: Path) -> list[Clip]:
    """List a user's files as clips, named by their paths.

    A subfolder is a speaker, and the files at the top share one.
    """
    if folder.is_file():
        return [Clip(encode_name(folder.stem), folder.absolute(), ".")]
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder that holds the recordings.")
    paths = [path.relative_to(folder) for path in _without_outputs(visible_files(folder))]
    # A transcript or a note beside a recording, such as x.txt beside x.wav, must not rename it.
    stems = Counter(path.with_suffix("") for path in paths)
    rivals = Counter(p.with_suffix("") for p in paths if stems[p.with_suffix("")] > 1 and _opens(folder / p))
    taken, clips = set(paths), []
    for path in paths:
        stem = path.with_suffix("")
        collides = rivals[stem] > 1 or stem in taken or (stems[stem] > 1 and not _opens(folder / path))
        speaker = path.parts[0] if len(path.parts) > 1 else "."
        clips.append(
            Clip(encode_name(str(path if collides else stem)), folder.absolute() / path, encode_name(speaker))
        )
    return clips


def _opens(path: Path) -> bool:
    return audio.is_readable(path)


def from_clips(clips: Iterable[Clip]) -> Inventory:
    """Make each clip one utterance, without opening its file."""
    given = Inventory()
    for clip in clips:
        if re.search("[\r\n\udc80-\udcff]|[ \t|]$", str(clip.path)):
            given.skipped[clip.name] = "its name cannot stand in wav.scp; rename it"
            continue
        recording = clip.recording or clip.name
        given.data.recordings[recording] = str(clip.path)
        given.data.utterances.append(Utterance(clip.name, recording, clip.speaker, clip.start, clip.end))
        if clip.tokens is not None:
            given.data.text[clip.name] = clip.tokens
    return given


def from_data_dir(folder: Path) -> Inventory:
    """Read a user's Kaldi data directory without its transcripts, and make its paths absolute."""
    data = read_data_dir(folder)
    check_commands(folder)
    recordings = {name: anchored(name, entry, folder) for name, entry in data.recordings.items()}
    return Inventory(
        replace(data, recordings=recordings, text={}), spoken={n for n in data.text if data.text[n]}
    )


def _free_name(name: str, prefix: str, taken: Container[str]) -> str:
    numbered = (f"{prefix}-{number}/{name}" for number in count(2))
    return next(free for free in chain([name, f"{prefix}/{name}"], numbered) if free not in taken)


def find_audio(places: Sequence[Path]) -> Inventory:
    """List the recordings in folders, single files and Kaldi data directories, without decoding any.

    Each is named as if its place were the only one. If an earlier place has that name for a recording, an
    utterance or a speaker, the later place's own name goes in front. Speech that is given twice counts once,
    and other segments of the same file join the earlier recording.
    """
    found, seen = Inventory(), dict[str, str]()  # The name of the recording in each file.
    for place in places:
        if (place / "wav.scp").exists():
            given = from_data_dir(place)
        elif clips := find_clips(place):
            given = from_clips(clips)
        else:
            raise InputError(f"{place} holds no audio files. Give the folder that holds the recordings.")
        prefix = encode_name((place if place.is_dir() else place.parent).resolve().name or "audio")
        own = {u.name for u in given.data.utterances} | given.data.recordings.keys() | given.skipped.keys()
        taken = {u.name for u in found.data.utterances} | found.data.recordings.keys() | found.skipped.keys()
        either, speakers = own | taken, found.data.by_speaker().keys()
        names = {name: _free_name(name, prefix, either) if name in taken else name for name in own}
        files = {n: e if is_command(e) else os.path.realpath(e) for n, e in given.data.recordings.items()}
        fresh, earlier = {n for n, file in files.items() if file not in seen}, found.data.by_recording()
        joined = {n: seen.get(file, names[n]) for n, file in files.items()}
        seen |= {file: joined[n] for n, file in files.items()}
        found.spoken |= {names[name] for name in given.spoken & names.keys()}
        found.skipped |= {names[name]: reason for name, reason in given.skipped.items()}
        found.data.recordings |= {names[n]: entry for n, entry in given.data.recordings.items() if n in fresh}
        found.data.utterances += [
            Utterance(
                names[u.name], joined[u.recording], _free_name(u.speaker, prefix, speakers), u.start, u.end
            )
            for u in given.data.utterances
            if not any(e.start < u.end and u.start < e.end for e in earlier.get(joined[u.recording], ()))
        ]
    return found


def stated_hours(data: DataDir) -> float:
    """The hours of audio, going by segments and files' headers, so none is decoded. Commands count as 0."""
    seconds = 0.0
    for recording, utterances in data.by_recording().items():
        length = audio.stated_seconds(Path(data.recordings[recording]))
        seconds += sum(max(0.0, min(u.end, length) - u.start) for u in utterances)
    return seconds / 3600


def most_hours(data: DataDir) -> float:
    """About the most hours of speech that files of the recordings' sizes can hold. None is opened."""
    files = (Path(entry) for entry in data.recordings.values() if not is_command(entry))
    return sum(file.stat().st_size for file in files if file.is_file()) / _LEAST_BYTES_A_SECOND / 3600


def _measure_recording(source: audio.Source, vad: bool, progress: Progress) -> tuple[Levels, str]:
    """A recording's levels, and what is wrong with it, if anything. It is one unit of `progress`."""
    faults: list[str] = []
    stated: list[float] = []
    before = progress.done

    def blocks() -> Iterator[np.ndarray]:
        for block in audio.stream(source, faults, stated):
            progress.advance(
                min(len(block) / max(stated[0] * audio.SAMPLE_RATE, 1), before + 1 - progress.done)
            )
            yield block

    try:
        levels = measure(blocks(), vad)
    finally:
        progress.advance(before + 1 - progress.done)
    return levels, "; ".join(faults)


def _cut_recordings(
    given: Inventory, vad: bool, recordings: Sequence[tuple[str, list[Utterance]]], share: float
) -> Inventory:
    found, progress = Inventory(), Progress(len(recordings), share)
    for recording, utterances in recordings:
        entry = given.data.recordings[recording]
        needs_detector = vad and any(
            u.name not in given.data.text and (u.name not in given.spoken or u.end - u.start > MAX_SECONDS)
            for u in utterances
        )
        try:
            levels, fault = _measure_recording(open_source(entry), needs_detector, progress)
        except audio.UnreadableAudio as error:
            found.skipped[recording] = error.reason
            continue
        found.data.recordings[recording], found.data.seconds[recording] = entry, levels.seconds
        if fault:
            found.damaged[recording] = fault
        for u in utterances:
            part = levels.within(u.start, u.end)
            if u.name in given.data.text and part.seconds > MAX_SECONDS:
                found.skipped[u.name] = f"one transcript for more than {MAX_SECONDS:g} seconds"
                continue
            if part.seconds <= MAX_SECONDS and (u.name in given.data.text or u.name in given.spoken):
                part = replace(part, speech=None)
            if not (spans := cut(part)):
                is_late = u.start > max(0.0, levels.seconds - MIN_SECONDS)
                found.skipped[u.name] = "starts after its recording ends" if is_late else part.why_empty()
            for start, end in spans:
                name = piece_name(u.name, start) if part.seconds > MAX_SECONDS or len(spans) > 1 else u.name
                last = min(u.start + end, u.end, levels.seconds)
                found.data.utterances.append(Utterance(name, recording, u.speaker, u.start + start, last))
                if u.name in given.data.text:
                    found.data.text[name] = given.data.text[u.name]
    return found


def cut_utterances(given: Inventory, vad: bool = True, processes: int = 1) -> Inventory:
    """Decode every recording, cut the utterances that are too long, and leave out what is unusable.

    With `vad`, what is not speech is left out too. A short utterance that is known to be speech stays whole.
    """
    found = Inventory(skipped=dict(given.skipped))
    for part in in_parts(
        partial(_cut_recordings, given, vad), [*given.data.by_recording().items()], processes
    ):
        found.skipped |= part.skipped
        found.damaged |= part.damaged
        found.data.recordings |= part.data.recordings
        found.data.seconds |= part.data.seconds
        found.data.text |= part.data.text
        found.data.utterances += part.data.utterances
    return found


def make_data_dir(clips: Iterable[Clip], folder: Path, vad: bool = True) -> DataDir:
    """Write a corpus's clips, which are known to be speech, as a data directory with its `skipped`."""
    given = from_clips(clips)
    given.spoken = {u.name for u in given.data.utterances}
    return cut_utterances(given, vad).save(folder)
