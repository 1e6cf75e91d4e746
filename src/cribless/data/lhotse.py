"""The habits of the data directories that Lhotse exports."""

import re
from collections import Counter
from pathlib import Path

NO_TEXT = ["None"]  # What it writes for an utterance with no transcript.
_CONVERSION = re.compile(
    r"ffmpeg -threads 1 -i (?P<file>.+) -ar \d+ -map_channel 0\.0\.(?P<channel>\d+) +"
    r"-f wav -threads 1 pipe:1 \|"
    r"|sph2pipe (?P<sphere>.+) -f wav -c (?P<side>\d+) -p \| ffmpeg -threads 1 -i pipe:0 [^|]*\|"
)


def is_export(folder: Path) -> bool:
    """Lhotse writes utt2dur, and never spk2utt."""
    return (folder / "utt2dur").exists() and not (folder / "spk2utt").exists()


def without_conversions(recordings: dict[str, str]) -> dict[str, str]:
    """A command that only turns a mono file into WAV becomes that file, so that no program is needed."""
    found = {name: match for name, entry in recordings.items() if (match := _CONVERSION.fullmatch(entry))}
    files = {name: match["file"] or match["sphere"] for name, match in found.items()}
    channels = Counter(files.values())
    first = (name for name, match in found.items() if match["channel"] == "0" or match["side"] == "1")
    return recordings | {name: files[name] for name in first if channels[files[name]] == 1}
