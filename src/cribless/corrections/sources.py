"""Finding a user's transcripts, and the recording and the tier that each is of."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from cribless.corrections.times import Extent
from cribless.data.datadir import DataDir, Utterance
from cribless.data.names import encode_name, file_stem, whole_name
from cribless.text.textfile import parse_table, read_lines, split_fields


def _parts(path: PurePosixPath | Path) -> tuple[str, ...]:
    """macOS decomposes the accents in file names."""
    return tuple(unicodedata.normalize("NFC", part) for part in path.parts)


class Names:
    """What the names in a user's files stand for."""

    def __init__(self, data: DataDir) -> None:
        self._utterances: dict[str, list[Utterance]] = defaultdict(list)
        for utterance in sorted(data.utterances, key=lambda u: u.start):
            for name in {utterance.name, whole_name(utterance.name), utterance.recording}:
                self._utterances[unicodedata.normalize("NFC", name)].append(utterance)
        self._seconds = data.seconds
        self._by_stem = {_parts(file_stem(name)): name for name in data.recordings}
        self._by_file: dict[str, set[str]] = defaultdict(set)
        for name, entry in data.recordings.items():
            for last in (Path(entry).stem, file_stem(name).name):
                self._by_file[unicodedata.normalize("NFC", last)].add(name)

    def add_file(self, path: Path, recording: str) -> None:
        """Take the file at `path` to be of this recording, whatever its name."""
        self._by_stem[_parts(path.absolute())] = recording

    def add_name(self, name: str, recording: str, utterances: list[Utterance]) -> None:
        """Take a name, and the files that are called after it, to be of this recording."""
        self._by_stem[_parts(file_stem(name))] = recording
        self._utterances[unicodedata.normalize("NFC", name)] = utterances

    def recording(self, path: Path) -> str | None:
        """The one whose name is the longest end of the path, or else the only one with that file name."""
        whole = _parts(path)
        stem = (*whole[:-1], re.sub(r"(?<=.)\.\w+$", "", "".join(whole[-1:])))
        for start in range(len(whole)):
            if name := self._by_stem.get(stem[start:]) or self._by_stem.get(whole[start:]):
                return name
        alike = self._by_file.get(stem[-1], set())
        return min(alike) if len(alike) == 1 else None

    def utterances(self, key: str) -> list[Utterance]:
        """Those of a key in a table: an utterance, a recording, or a recording's file."""
        for name in (key, encode_name(key), self.recording(Path(key)) or ""):
            if found := self._utterances.get(unicodedata.normalize("NFC", name)):
                return found
        return []

    def extent(self, key: str) -> Extent | None:
        """How long the speech and the recording of a key are; or None if it names nothing."""
        if not (found := self.utterances(key)):
            return None
        speech = max(utterance.end for utterance in found) - found[0].start
        return Extent(speech, self._seconds.get(found[0].recording, math.inf))


def untimed_lines(path: Path, names: Names, encoding: str | None) -> Iterator[tuple[str, str]]:
    """The keys and texts of a Kaldi text file or of one recording's own text."""
    lines = read_lines(path, encoding)
    keys = [split_fields(line)[0] for line in lines if line.strip()]
    own = names.recording(path) if path.suffix else None
    if own and keys and not names.utterances(keys[0]):
        yield own, " ".join(lines)
    elif any(map(names.utterances, keys)):
        yield from parse_table(lines, path).items()
    else:  # Notes, perhaps, whose lines may well begin alike.
        yield from zip(keys, keys, strict=True)
