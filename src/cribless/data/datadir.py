"""Kaldi data directories."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path

from cribless.data import lhotse
from cribless.data.wav_scp import is_command, read_wav_scp
from cribless.errors import InputError
from cribless.ownership import check_free, remove
from cribless.text.textfile import read_table, read_transcripts, split_fields, write_table, write_transcripts

TABLES = ("wav.scp", "segments", "utt2spk", "spk2utt", "text", "reco2dur")


@dataclass(frozen=True)
class Utterance:
    """A stretch of a recording. Its times are in seconds from the recording's start."""

    name: str
    recording: str
    speaker: str
    start: float = 0.0
    end: float = math.inf  # To the end of the recording.


@dataclass
class DataDir:
    """`recordings` has each one's entry in `wav.scp`, and `text` each transcribed utterance's tokens."""

    recordings: dict[str, str] = field(default_factory=dict)
    utterances: list[Utterance] = field(default_factory=list)
    text: dict[str, list[str]] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)  # Of each recording, where known.

    @property
    def minutes(self) -> float:
        """The utterances' total length."""
        return sum(u.end - u.start for u in self.utterances) / 60

    def by_speaker(self) -> dict[str, list[str]]:
        """The names of each speaker's utterances."""
        names = defaultdict(list)
        for utterance in self.utterances:
            names[utterance.speaker].append(utterance.name)
        return dict(names)

    def by_recording(self) -> dict[str, list[Utterance]]:
        """Each recording's utterances, in order of time."""
        groups: dict[str, list[Utterance]] = {name: [] for name in self.recordings}
        for utterance in sorted(self.utterances, key=lambda u: u.start):
            groups[utterance.recording].append(utterance)
        return groups


def _parse_segment(path: Path, name: str, entry: str) -> tuple[str, float, float]:
    try:
        recording, first, last = split_fields(entry)
        start, end = float(first), math.inf if float(last) == -1 else float(last)
    except ValueError:
        raise InputError(f"{path}, {name}: write each line as 'utterance recording start end'.") from None
    if not 0 <= start < end:
        raise InputError(f"{path}, {name}: the start must be 0 or more, and before the end. Correct them.")
    return recording, start, end


def read_data_dir(folder: Path) -> DataDir:
    """Read `wav.scp` and `utt2spk`, and `segments`, `text` and `reco2dur` where they exist."""
    for needed in ("wav.scp", "utt2spk"):
        if not (folder / needed).is_file():
            raise InputError(f"{folder / needed} is missing. A data directory needs wav.scp and utt2spk.")
    recordings, speakers = read_wav_scp(folder), read_table(folder / "utt2spk")
    listing = folder / "segments"
    if listing.exists():
        spans = {name: _parse_segment(listing, name, entry) for name, entry in read_table(listing).items()}
    else:
        listing, spans = folder / "wav.scp", {name: (name, 0.0, math.inf) for name in recordings}
    if odd := sorted(spans.keys() ^ speakers.keys()):
        raise InputError(f"{odd[0]} is in only one of {listing} and {folder / 'utt2spk'}. Put it in both.")
    data = DataDir(recordings)
    for name, (recording, start, end) in sorted(spans.items()):
        if recording not in recordings:
            raise InputError(f"{listing}, {name}: the recording {recording} is not in wav.scp. Add it there.")
        if len(split_fields(speakers[name])) != 1:
            raise InputError(f"{folder / 'utt2spk'}, {name}: write each line as 'utterance speaker'.")
        data.utterances.append(Utterance(name, recording, speakers[name], start, end))
    if (folder / "text").exists():
        text, absent = read_transcripts(folder / "text"), lhotse.NO_TEXT if lhotse.is_export(folder) else None
        if any(text.values()):  # Names alone stand for no transcripts.
            data.text = {name: tokens for name, tokens in text.items() if tokens != absent}
    for name, entry in read_table(folder / "reco2dur").items() if (folder / "reco2dur").exists() else ():
        try:
            data.seconds[name] = float(entry)
        except ValueError:
            raise InputError(f"{folder / 'reco2dur'}, {name}: write 'recording seconds'.") from None
    for place, u in enumerate(data.utterances):
        if u.end == math.inf and data.seconds.get(u.recording, 0.0) > u.start:
            data.utterances[place] = replace(u, end=data.seconds[u.recording])
    return data


def write_data_dir(folder: Path, data: DataDir) -> None:
    """Write all the tables of a data directory, sorted as Kaldi needs them."""
    segments = {
        u.name: f"{u.recording} {u.start:.3f} " + ("-1" if u.end == math.inf else f"{u.end:.3f}")
        for u in data.utterances
    }
    check_free(folder / name for name in TABLES)
    write_table(folder / "wav.scp", data.recordings)
    write_table(folder / "segments", segments)
    write_table(folder / "utt2spk", {u.name: u.speaker for u in data.utterances})
    write_table(folder / "spk2utt", {who: " ".join(sorted(u)) for who, u in data.by_speaker().items()})
    # Lhotse wants a text beside segments, if only of names; and the length of every recording, or of none.
    write_transcripts(folder / "text", data.text or {u.name: [] for u in data.utterances})
    if data.recordings and data.recordings.keys() <= data.seconds.keys():
        write_table(folder / "reco2dur", {name: f"{data.seconds[name]:.3f}" for name in data.recordings})
    else:
        remove(folder / "reco2dur")


def validate(folder: Path) -> DataDir:
    """Read a data directory, and check too that its tables are sorted and agree, and its audio exists."""
    data = read_data_dir(folder)
    if not data.utterances:
        raise InputError(f"{folder} lists no utterances. Add recordings, and make it again.")
    names = {u.name for u in data.utterances}
    for file in ("wav.scp", "segments", "utt2spk", "spk2utt", "text", "feats.scp"):
        path = folder / file
        if not path.exists():
            continue
        keys = list(read_table(path))
        if late := next((b for a, b in zip(keys, keys[1:], strict=False) if b < a), None):
            raise InputError(f"{path}, {late}: out of order. Sort the file with 'LC_ALL=C sort -k1,1'.")
        if file in ("text", "feats.scp") and (odd := sorted(names ^ set(keys))):
            raise InputError(f"{odd[0]} is in only one of {path} and utt2spk. Put it in both, or in neither.")
    path = folder / "spk2utt"
    listed = read_table(path) if path.exists() else {}
    agrees = {speaker: sorted(split_fields(u)) for speaker, u in listed.items()} == data.by_speaker()
    if not agrees and not lhotse.is_export(folder):
        raise InputError(
            f"{path} is missing or disagrees with utt2spk. Give it a line 'speaker utterance...' per speaker."
        )
    for name, entry in data.recordings.items():
        if not is_command(entry) and not Path(entry).is_file():
            raise InputError(f"{folder / 'wav.scp'}, {name}: there is no file '{entry}'. Correct the path.")
    return data
