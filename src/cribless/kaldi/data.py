"""A data directory in the form that Kaldi's programs read: 16 kHz mono WAV, and names in Kaldi's order."""

import hashlib
import logging
import math
import re
import wave
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from cribless.audio.reading import SAMPLE_RATE, stream
from cribless.data.datadir import TABLES, DataDir, Utterance, read_data_dir, write_data_dir
from cribless.data.wav_scp import anchored, is_command, open_source
from cribless.errors import InputError
from cribless.files import atomic, remove_scraps
from cribless.kaldi import programs
from cribless.ownership import check_free, remove
from cribless.text.textfile import write_table

log = logging.getLogger(__name__)

_SHORTEST = 0.1  # Seconds. Kaldi's extract-segments passes over anything shorter.
_FORM = (1, 2, SAMPLE_RATE)  # Channels, bytes in a sample, and samples in a second.


def read_source(folder: Path, target: Path) -> DataDir:
    """Read the data directory that is to be exported to `target`, without the recordings that go unused."""
    data = read_data_dir(folder)
    if target.resolve() == folder.resolve():
        raise InputError(
            f"{target} is the input too, and would be overwritten. Choose another output folder."
        )
    if "\n" in str(target.absolute()):
        raise InputError(
            f"{str(target)!r} has a line break, which wav.scp cannot hold. Choose another folder."
        )
    if not data.utterances:
        raise InputError(f"{folder} lists no utterances. Add recordings, and make it again.")
    for name in (name for u in data.utterances for name in (u.name, u.recording, u.speaker)):
        if re.search("[\0-\x1f\x7f]", name):
            raise InputError(f"{folder}, {name!r}: Kaldi refuses control characters in a name. Rename it.")
    check_free(target / name for name in (*TABLES, "skipped", "utt2dur", "utt2orig"))
    used = sorted({u.recording for u in data.utterances})
    return replace(data, recordings={name: anchored(name, data.recordings[name], folder) for name in used})


def _plain_seconds(path: Path) -> float | None:
    """The length of a whole WAV file that needs no converting, or else None."""
    try:
        with wave.open(str(path)) as file:
            samples = file.getnframes()
            file.setpos(max(samples - 1, 0))
            is_plain = file.getparams()[:3] == _FORM and len(file.readframes(1)) == 2
            return samples / SAMPLE_RATE if is_plain else None
    except (wave.Error, EOFError, OSError, RuntimeError):
        return None


def _wav_file(name: str, entry: str, target: Path) -> Path:
    """The file that Kaldi will read: the recording itself if that will do, or else its copy in `target`."""
    if not is_command(entry) and entry.lower().endswith(".wav") and _plain_seconds(Path(entry)):
        return Path(entry)
    return target / "wav" / f"{hashlib.sha256(name.encode()).hexdigest()[:16]}.wav"


def convert(name: str, entry: str, target: Path) -> None:
    """Write a recording below `target`, as our own steps hear it, unless Kaldi reads it as it is."""
    if (path := _wav_file(name, entry, target)) == Path(entry):
        return
    faults: list[str] = []
    source = open_source(entry)
    with atomic(path) as scratch, wave.open(str(scratch), "wb") as file:
        file.setparams((*_FORM, 0, "NONE", ""))
        for block in stream(source, faults):
            file.writeframesraw((block * 32768).round().clip(-32768, 32767).astype("<i2").tobytes())
    if faults:
        log.warning("%s is damaged: %s", name, "; ".join(faults))


def ordered_names(utterances: Sequence[Utterance]) -> dict[str, str]:
    """A name for each utterance, such that sorting by name sorts by speaker too, as Kaldi's scripts demand.

    The names stay if they do that already. Otherwise each gets its speaker's in front. Where even that fails,
    as it can if one speaker's name begins with another's, the speaker's number goes in front instead.
    """
    in_order = sorted(utterances, key=lambda u: (u.speaker, u.name))
    speakers = sorted({u.speaker for u in utterances})
    numbers = {speaker: f"{n:0{len(str(len(speakers)))}}-" for n, speaker in enumerate(speakers, 1)}
    for prefix in (dict.fromkeys(speakers, ""), {speaker: f"{speaker}-" for speaker in speakers}, numbers):
        names = [prefix[u.speaker] + u.name for u in in_order]
        if names == sorted(set(names)):
            break
    return {u.name: name for u, name in zip(in_order, names, strict=True)}


def write_tables(data: DataDir, target: Path) -> None:
    """Write the tables, once every recording has been through `convert`.

    `utt2orig` has each utterance's former name, and `skipped` those that are too short for Kaldi.
    """
    files = {name: _wav_file(name, entry, target) for name, entry in data.recordings.items()}
    # Times are written to the millisecond, and none may round up past the recording's end.
    seconds = {
        name: math.floor((_plain_seconds(path) or 0) * 1000 + 1e-6) / 1000 for name, path in files.items()
    }
    cut = [
        replace(u, start=round(u.start, 3), end=round(min(u.end, seconds[u.recording]), 3))
        for u in data.utterances
    ]
    skipped = {u.name: f"has under {_SHORTEST} s of sound" for u in cut if u.end - u.start < _SHORTEST + 1e-4}
    write_table(target / "skipped", skipped)
    if not (kept := [u for u in cut if u.name not in skipped]):
        raise InputError(f"No utterance has over {_SHORTEST} s of sound, as Kaldi needs. Check the segments.")
    if skipped:
        log.warning(
            "Left out %d utterances that are too short for Kaldi: see %s", len(skipped), target / "skipped"
        )
    names = ordered_names(kept)
    if any(old != new for old, new in names.items()):
        log.warning("Renamed the utterances, to sort by speaker as Kaldi needs: see %s", target / "utt2orig")
    exported = DataDir(
        {u.recording: programs.reading(files[u.recording]) for u in kept},
        [replace(u, name=names[u.name]) for u in kept],
        {new: data.text[old] for old, new in names.items() if old in data.text},
        seconds,
    )
    write_data_dir(target, exported)
    write_table(target / "utt2dur", {u.name: f"{u.end - u.start:.3f}" for u in exported.utterances})
    write_table(target / "utt2orig", {new: old for old, new in names.items()})
    if not exported.text:  # To Kaldi, a name alone says that nothing was spoken.
        remove(target / "text")
    elif missing := len(kept) - len(exported.text):
        log.warning("%d utterances have no transcript, and so no line in %s", missing, target / "text")
    remove_scraps(target / "wav")
