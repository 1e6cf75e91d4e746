"""From audio files to a data directory, with a reason for each file left out."""

import logging
import math
import re
import shlex
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from cribless.data import audio
from cribless.data.datadir import DataDir, Utterance, read_data_dir, write_data_dir
from cribless.data.names import encode_name, piece_name
from cribless.data.segment import MAX_SECONDS, MIN_SECONDS, Levels, cut, measure
from cribless.data.textfile import write_table
from cribless.errors import InputError
from cribless.files import base_folder, visible_files
from cribless.progress import Progress

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Clip:
    name: str
    path: Path
    speaker: str
    tokens: list[str] | None = None
    recording: str = ""  # The file's name, where the clip is only the stretch from `start` to `end`.
    start: float = 0.0
    end: float = math.inf


@dataclass
class Intake:
    """The usable audio; and by name, the reason for what gave no utterance, and for what is damaged."""

    data: DataDir = field(default_factory=DataDir)
    skipped: dict[str, str] = field(default_factory=dict)
    damaged: dict[str, str] = field(default_factory=dict)

    def save(self, folder: Path) -> DataDir:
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


def find_clips(folder: Path) -> list[Clip]:
    """A user's files, named by their paths. A subfolder is a speaker; files at the top share one."""
    if folder.is_file():
        return [Clip(encode_name(folder.stem), folder.absolute(), ".")]
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder that holds the recordings.")
    paths = [path.relative_to(folder) for path in visible_files(folder)]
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
    try:
        next(audio.stream(path))
    except audio.UnreadableAudio:
        return False
    return True


def from_clips(clips: Iterable[Clip]) -> Intake:
    """Each clip as one utterance, not yet listened to."""
    given = Intake()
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


def from_data_dir(folder: Path) -> Intake:
    """A Kaldi data directory without its transcripts, and with paths that hold from anywhere."""
    data = replace(read_data_dir(folder), text={})
    for name, entry in data.recordings.items():
        if entry.endswith("|"):
            base = next(filter(None, (base_folder(word, folder) for word in entry.split())), None)
            data.recordings[name] = f"cd {shlex.quote(str(base))} && {entry}" if base else entry
        elif base := base_folder(entry, folder):
            data.recordings[name] = str(base / entry)
        elif not Path(entry).is_file():
            raise InputError(f"{folder / 'wav.scp'}, {name}: there is no file '{entry}'. Correct the path.")
    return Intake(data)


def stated_hours(data: DataDir) -> float:
    """From the segments or the files' headers, which takes no time. A command's output is not counted."""
    seconds = 0.0
    for recording, utterances in data.by_recording().items():
        length = audio.stated_seconds(Path(data.recordings[recording]))
        seconds += sum(max(0.0, min(u.end, length) - u.start) for u in utterances)
    return seconds / 3600


def _listen(source: audio.Source, vad: bool, progress: Progress) -> tuple[Levels, str]:
    """A recording's levels, and what is wrong with it, if anything. It is one unit of `progress`."""
    faults: list[float] = []
    before, stated = progress.done, audio.stated_seconds(source)

    def blocks() -> Iterator[np.ndarray]:
        for block in audio.stream(source, faults):
            progress.advance(min(len(block) / max(stated * audio.SAMPLE_RATE, 1), before + 1 - progress.done))
            yield block

    try:
        levels = measure(blocks(), vad)
    finally:
        progress.advance(before + 1 - progress.done)
    if isinstance(source, Path) and audio.is_cut_off(source, stated, levels.seconds):
        return levels, f"cut off; its first {levels.seconds:.1f} seconds are used"
    return levels, f"{len(faults)} damaged stretches, {sum(faults):.1f} seconds in all" if faults else ""


def listen(given: Intake, vad: bool = True) -> Intake:
    """Decode every recording, cut the utterances that are too long, and leave out what is unusable."""
    found, progress = Intake(skipped=dict(given.skipped)), Progress(len(given.data.recordings))
    for recording, utterances in given.data.by_recording().items():
        entry = given.data.recordings[recording]
        needs_cuts = any(u.end - u.start > MAX_SECONDS and u.name not in given.data.text for u in utterances)
        try:
            levels, fault = _listen(audio.open_source(entry), vad and needs_cuts, progress)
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
            if not (spans := cut(part)):
                is_late = u.start > max(0.0, levels.seconds - MIN_SECONDS)
                found.skipped[u.name] = "starts after its recording ends" if is_late else part.why_empty()
            for start, end in spans:
                name = piece_name(u.name, start) if part.seconds > MAX_SECONDS else u.name
                last = min(u.start + end, u.end, levels.seconds)
                found.data.utterances.append(Utterance(name, recording, u.speaker, u.start + start, last))
                if u.name in given.data.text:
                    found.data.text[name] = given.data.text[u.name]
    return found


def make_data_dir(clips: Iterable[Clip], folder: Path, vad: bool = True) -> DataDir:
    """Write the usable clips as a data directory, and the others to its file `skipped`."""
    return listen(from_clips(clips), vad).save(folder)
