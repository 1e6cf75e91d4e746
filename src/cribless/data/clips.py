"""From audio files to a data directory, with a reason for each file left out."""

import logging
import os
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from cribless.data.audio import UnreadableAudio, open_source, stream
from cribless.data.datadir import DataDir, Utterance, read_data_dir, write_data_dir
from cribless.data.segment import FRAME_SECONDS, MAX_SECONDS, MIN_SECONDS, cut, frame_power
from cribless.data.textfile import write_table
from cribless.errors import InputError
from cribless.files import visible_files

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Clip:
    name: str
    path: Path
    speaker: str
    tokens: list[str] | None = None


def _encode(name: str) -> str:
    """Percent-encode what cannot stand in a Kaldi key: whitespace, controls, bytes that are not UTF-8."""
    return re.sub("[\\s%\0-\x1f\x7f\udc80-\udcff]", lambda found: quote(os.fsencode(found[0])), name)


def find_clips(folder: Path) -> list[Clip]:
    """A user's files, named by their paths. A subfolder is a speaker; files at the top share one."""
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
            Clip(_encode(str(path if collides else stem)), folder.absolute() / path, _encode(speaker))
        )
    return clips


def _opens(path: Path) -> bool:
    try:
        next(stream(path))
    except UnreadableAudio:
        return False
    return True


def _spans(clip: Clip) -> tuple[list[tuple[float, float]], str]:
    """A readable clip's utterances, and the reason if there are none."""
    if re.search("[\r\n\udc80-\udcff]|[ \t|]$", str(clip.path)):
        raise UnreadableAudio(clip.path, "its name cannot stand in wav.scp; rename it")
    power = frame_power(clip.path)
    seconds = len(power) * FRAME_SECONDS
    if clip.tokens is not None and seconds > MAX_SECONDS:
        return [], f"one transcript for more than {MAX_SECONDS:g} seconds"
    return cut(power), f"shorter than {MIN_SECONDS:g} seconds" if seconds < MIN_SECONDS else "silent"


def make_data_dir(clips: Iterable[Clip], folder: Path) -> DataDir:
    """Write the usable clips as a data directory, and the others to its file `skipped`."""
    data, skipped = DataDir(), {}
    for clip in clips:
        try:
            spans, reason = _spans(clip)
        except UnreadableAudio as error:
            skipped[clip.name] = error.reason
            continue
        data.recordings[clip.name] = str(clip.path)
        if not spans:
            skipped[clip.name] = reason
        for start, end in spans:
            name = _piece_name(clip.name, start, len(spans))
            data.utterances.append(Utterance(name, clip.name, clip.speaker, start, end))
            if clip.tokens is not None:
                data.text[name] = clip.tokens
    return _saved(data, skipped, folder)


def _locate(entry: str, source: Path) -> str:
    """Kaldi's relative paths start from the recipe's folder, which is somewhere above the data directory."""
    if entry.endswith("|"):
        return entry
    places = [folder / entry for folder in (source.absolute(), *source.absolute().parents, Path.cwd())]
    return str(next(filter(Path.is_file, places), entry))


def adopt_data_dir(source: Path, folder: Path) -> DataDir:
    """Copy a Kaldi data directory without its transcripts, cutting the utterances that are too long."""
    given, skipped = read_data_dir(source), {}
    data = DataDir({name: _locate(entry, source) for name, entry in given.recordings.items()})
    for recording, utterances in given.by_recording().items():
        entry = data.recordings[recording]
        if not entry.endswith("|") and not Path(entry).is_file():
            raise InputError(
                f"{source / 'wav.scp'}, {recording}: there is no file '{entry}'. Correct the path."
            )
        if all(u.end - u.start <= MAX_SECONDS for u in utterances):
            data.utterances += utterances
            continue
        power = frame_power(open_source(entry))
        for u in utterances:
            spans = cut(power[round(u.start / FRAME_SECONDS) : round(min(u.end / FRAME_SECONDS, len(power)))])
            if not spans:
                skipped[u.name] = "silent, or too short"
            for start, end in spans:
                name = _piece_name(u.name, start, len(spans))
                data.utterances.append(Utterance(name, recording, u.speaker, u.start + start, u.start + end))
    return _saved(data, skipped, folder)


def _piece_name(name: str, start: float, pieces: int) -> str:
    return name if pieces == 1 else f"{name}%@{round(start * 100):08d}"


def _saved(data: DataDir, skipped: dict[str, str], folder: Path) -> DataDir:
    write_data_dir(folder, data)
    write_table(folder / "skipped", skipped)
    log.info("%s: %.1f minutes in %d utterances", folder, data.minutes, len(data.utterances))
    if skipped:
        log.warning("Left out %d files, all listed in %s:", len(skipped), folder / "skipped")
        for name, reason in list(skipped.items())[:5]:
            log.warning("  %s: %s", name, reason)
    return data
