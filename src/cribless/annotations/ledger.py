"""What runs have written into an output folder, so that a person's changes can be told from it and kept."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count, islice, takewhile
from pathlib import Path, PurePosixPath

from cribless.annotations.subtitles import cues_of
from cribless.annotations.tiers import Passage, Transcript, tidy
from cribless.files import Edits, cache_dir, read_record, write_json, write_lines
from cribless.ownership import LEDGER

_VERSION = 2  # Version 1 has no identities.


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]


@dataclass
class Ledger:
    """Every file and transcript that runs have written into one folder."""

    files: dict[str, list[str]] = field(default_factory=dict)  # The digest of each version of each file.
    # For each recording and each version of its transcript: (start, end, text, corrected) by utterance.
    transcripts: dict[str, list[list[list]]] = field(default_factory=dict)
    identities: dict[str, str] = field(default_factory=dict)  # Of the recording that each name stands for.

    @classmethod
    def load(cls, folder: Path) -> "Ledger":
        """Read a folder's ledger. A folder that has none gives an empty one."""
        return read_record(cls, folder / LEDGER, _VERSION) if (folder / LEDGER).exists() else cls()

    def save(self, folder: Path) -> None:
        """Write it as `.written.json` in `folder`."""
        write_json(folder / LEDGER, _VERSION, vars(self))

    def versions(self, recording: str) -> list[list[Passage]]:
        """Each transcript of a recording that runs have written, the oldest first."""
        return [
            [Passage(start, end, text, corrected=corrected) for start, end, text, corrected in version]
            for version in self.transcripts.get(recording, [])
        ]

    def renamed(self, identities: Mapping[str, str]) -> dict[str, str | None]:
        """For each name here that would be mistaken among other recordings, the right one's name, or None.

        A folder may have two recordings of one name as `story` and `story-2`, and a later run either as
        `story`. `identities` has that of each of the other recordings.
        """
        by_identity = {identity: name for name, identity in identities.items() if identity}
        found = {
            name: name if identities.get(name) == identity else by_identity.get(identity)
            for name, identity in self.identities.items()
            if identity
        }
        taken = set(found.values())
        return {
            name: other
            for name, other in found.items()
            if other != name and (other or name in taken or re.sub(r"-\d+$", "", name) in taken)
        }

    def wrote(self, path: Path) -> bool:
        """Whether the file is, byte for byte, one that a run wrote under that name."""
        digest = _digest(path.read_bytes())
        tails = ("/".join(path.parts[-length:]) for length in range(1, len(path.parts) + 1))
        return any(digest in self.files.get(tail, []) for tail in tails)


def fingerprint(text: str) -> str:
    """A digest of an utterance or a line, whatever its spaces."""
    return _digest("".join(tidy(text).split()).encode())


def _remembered_in(identity: str) -> Path:
    return cache_dir() / "written-v1" / _digest(identity.encode(errors="surrogateescape"))


def remembered(identity: str) -> set[str]:
    """The fingerprints of what any run of this user's has written for the recording with this identity."""
    return set(path.read_text().split()) if (path := _remembered_in(identity)).is_file() else set()


def remember(transcript: Transcript, identity: str) -> None:
    """Note a machine's transcript in the user's cache, so that a lone copy is known. No text is kept."""
    own = [passage for passage in transcript.passages if not passage.corrected]
    texts = [part.text for passage in own for part in (passage, *cues_of(passage))]
    if len(own) == len(transcript.passages):
        texts.append(" ".join(passage.text for passage in own))
    with suppress(OSError):  # The cache may be read-only.
        write_lines(_remembered_in(identity), sorted(remembered(identity) | set(map(fingerprint, texts))))


def _places(name: PurePosixPath) -> Iterable[str]:
    """`elan/x.eaf`, then `elan-2/x.eaf`; or `report.html`, then `report-2.html`."""
    yield str(name)
    top = PurePosixPath(name.parts[0])
    for number in count(2):
        yield str(PurePosixPath(f"{top.stem}-{number}{top.suffix}", *name.parts[1:]))


def publish(
    folder: Path,
    files: Mapping[PurePosixPath, Iterable[str]],
    transcripts: Iterable[Transcript],
    replaces_all: bool = False,
    identities: Mapping[str, str] | None = None,
) -> dict[str, str]:
    """Write the files' lines, in place of their earlier versions; with `replaces_all`, of all earlier files.

    A file that no run wrote as it is stays. Returns where the new version of each such file went.
    """
    ledger, texts, diverted = Ledger.load(folder), {}, {}
    ledger.identities |= identities or {}
    outdated = set(ledger.files) if replaces_all else set()

    def is_free(place: str) -> bool:
        path = folder / place
        return not path.exists() or (
            path.is_file() and _digest(path.read_bytes()) in ledger.files.get(place, [])
        )

    for name, lines in files.items():
        listed = list(lines)
        content = "".join(f"{line}\n" for line in listed).encode()
        for place in _places(name):
            if is_free(place) or (folder / place).is_file() and (folder / place).read_bytes() == content:
                break
        texts[place] = listed
        outdated.update(takewhile(ledger.files.__contains__, islice(_places(name), 1, None)))
        if (digest := _digest(content)) not in ledger.files.setdefault(place, []):
            ledger.files[place].append(digest)
        if place != str(name):
            diverted[str(name)] = place
    for transcript in transcripts:
        version = [[p.start, p.end, p.text, p.corrected] for p in transcript.passages]
        if version not in ledger.transcripts.setdefault(transcript.name, []):
            ledger.transcripts[transcript.name].append(version)
    ledger.save(folder)  # First, so that a run that is killed leaves no file that passes for a person's.
    for place in outdated - texts.keys():
        if is_free(place) and ".." not in PurePosixPath(place).parts and not place.startswith("/"):
            (folder / place).unlink(missing_ok=True)
    for place, listed in texts.items():
        if is_free(place):  # Once more, since an editor may have saved it meanwhile.
            write_lines(folder / place, listed, Edits.CHECKED)
    return diverted
