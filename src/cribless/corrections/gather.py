"""All the corrections in a file or a folder, with a reason for each thing that is left out."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from cribless.annotations.ledger import Ledger, fingerprint, remembered
from cribless.annotations.tiers import (
    CORRECTED,
    LETTERS,
    MACHINE,
    STATUS,
    UTTERANCES,
    WORDS,
    Interval,
    Passage,
    tidy,
)
from cribless.audio.segment import MIN_SECONDS
from cribless.corrections.correction import Correction, spoken_words
from cribless.corrections.edits import UNPLACED, Judged, judge_line, judge_tier
from cribless.corrections.files import SUBTITLES, has_transcripts_name, is_media, read_contents, restored_cues
from cribless.corrections.sources import Names
from cribless.corrections.tables import Line
from cribless.data.datadir import DataDir
from cribless.data.names import shown_name
from cribless.errors import InputError
from cribless.files import read_record, visible_files, write_json
from cribless.jobs.digests import recording_identity
from cribless.ownership import LEDGER
from cribless.text.encodings import NotText
from cribless.text.formats.account import account
from cribless.text.formats.document import Taken
from cribless.text.formats.notes import PAUSE, with_pauses_as_notes
from cribless.text.formats.picker import Picker
from cribless.text.formats.speech import choose_speech
from cribless.text.formats.tiers import Declared, TierSet, Untimed
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.textfile import read_lines

_VERSION = 2  # Version 1 does not say which tiers and columns were taken.
_OWN_TIERS = re.compile(rf"({WORDS}|{LETTERS}|{STATUS})( \d+)?")  # These are read beside the speech.
_PAST_THE_END = 0.5  # Seconds. An annotation that goes further is of other audio.
_NOT_GIVEN = " "  # Stands for a recording of an output folder that only shares its name with one of these.


@dataclass
class CorrectionSummary:
    used: int = 0
    minutes: float = 0.0
    untouched: int = 0  # Utterances that are as a machine wrote them.
    left_out: list[tuple[str, str]] = field(default_factory=list)  # The place and the reason.
    formats: list[str] = field(default_factory=list)  # Of each, the tiers or columns taken and passed over.

    def save(self, folder: Path) -> None:
        write_json(folder / "summary.json", _VERSION, asdict(self))

    @classmethod
    def load(cls, folder: Path) -> "CorrectionSummary":
        return read_record(cls, folder / "summary.json", _VERSION)


def place_of(correction: Correction) -> str:
    minutes, seconds = divmod(correction.start, 60)
    return f"{shown_name(correction.recording)} at {minutes:.0f}:{seconds:04.1f}"


class Gatherer:
    """`outputs` are folders that runs have written. So is any above the transcripts that has a ledger."""

    def __init__(
        self,
        data: DataDir,
        outputs: Sequence[Path],
        tier: str,
        encoding: str | None,
        orthography: Orthography = PLAIN,
    ) -> None:
        self._orthography = orthography
        self._data, self._names, self._encoding = data, Names(data), encoding
        self._picker, self._taken = Picker("--tier", tier), list[Taken]()
        self._is_untranscribed = (
            False  # Whether the file in hand is of these recordings, and has no speech yet.
        )
        self._ledgers = {folder.resolve(): Ledger.load(folder) for folder in outputs}
        self._renamed: dict[Path, dict[str, str]] = {}  # The recordings behind each output folder's names.
        self._names_in: dict[Path, Names] = {}
        self.summary = CorrectionSummary()
        self._untouched: set[tuple[str, float]] = set()

    def take_as_of_the_recording(self, file: Path) -> None:
        """Take a file to be of the only recording, whatever its name."""
        self._names.add_file(file, *self._data.recordings)

    def gather(self, *paths: Path) -> list[Correction]:
        """Where files disagree, a person's own text beats a copy, and then the file saved last wins."""
        given = {
            path: [f.absolute() for f in (visible_files(path) if path.is_dir() else [path])] for path in paths
        }
        files = dict.fromkeys(file for own in given.values() for file in own)
        for folder in {folder for file in files for folder in file.resolve().parents}:
            if folder not in self._ledgers and (folder / LEDGER).exists():
                self._ledgers[folder] = Ledger.load(folder)
        self._identify()
        found, fitting, named = [], set(), {path.absolute() for path in paths}
        faults: dict[Path, list[tuple[str, str]]] = {}
        for file in files:
            self._is_untranscribed, before = False, len(self.summary.left_out)
            judged = self._judged(file, is_given=file in named)
            faults[file] = self.summary.left_out[before:]
            if judged or self._is_untranscribed:
                fitting.add(file)
            found += [(correction, file) for correction in self._corrections(judged, file)]
        self._picker.check(" and ".join(map(str, paths)))
        self.summary.formats = list(account(self._taken))
        for path, own in given.items():
            if fitting.isdisjoint(own):
                example = next((f" ({place}: {why})" for file in own for place, why in faults[file]), "")
                raise InputError(
                    f"{path} has no transcript of these recordings{example}. Give ELAN, TextGrid or text "
                    "files named like the recordings, or lines of a recording's name and then its words."
                )
        found.sort(key=lambda pair: (pair[0].is_copy, -pair[1].stat().st_mtime, pair[1]))
        kept = self._without_conflicts(found)
        self.summary.untouched = len(self._untouched - {(c.recording, c.start) for c in kept})
        return kept

    def _identify(self) -> None:
        """Find by their content the recordings that an output folder has under other names."""
        if not any(ledger.identities for ledger in self._ledgers.values()):
            return
        identities = {name: recording_identity(entry) for name, entry in self._data.recordings.items()}
        utterances = self._data.by_recording()
        for folder, ledger in self._ledgers.items():
            if renamed := {name: other or _NOT_GIVEN for name, other in ledger.renamed(identities).items()}:
                self._renamed[folder], self._names_in[folder] = renamed, Names(self._data)
                for name, other in renamed.items():
                    self._names_in[folder].add_name(name, other, utterances.get(other, []))

    def _names_of(self, file: Path) -> Names:
        folder = next((folder for folder in file.resolve().parents if folder in self._ledgers), Path())
        return self._names_in.get(folder, self._names)

    def _is_as_written(self, file: Path) -> bool:
        return file.is_file() and any(ledger.wrote(file) for ledger in self._ledgers.values())

    def _versions(self, recording: str) -> list[list[Passage]]:
        versions = []
        for folder, ledger in sorted(self._ledgers.items()):
            names = {recording: recording} | self._renamed.get(folder, {})
            versions += [v for name in names if names[name] == recording for v in ledger.versions(name)]
        return versions

    def _judged(self, file: Path, is_given: bool) -> list[tuple[str, Judged]]:
        """A file's utterances, each with its recording. A file that is not read is listed with the reason."""
        if not is_given and not has_transcripts_name(file) and (is_media(file) or self._is_as_written(file)):
            return []
        try:
            contents = read_contents(file, self._names_of(file), self._picker, self._encoding, is_given)
            self._taken += contents.taken
            timed = [
                j for recording, tiers in contents.tiers for j in self._read_tiers(file, recording, tiers)
            ]
            judged = timed + list(self._read_lines(file, contents.lines))
            has_status = any(line.status for line in contents.lines) or any(
                STATUS in t for _, t in contents.tiers
            )
            return judged if has_status else self._without_copied(judged)
        except NotText as fault:
            self.summary.left_out.append((str(file), fault.reason(file)))
            return []

    def _without_copied(self, judged: list[tuple[str, Judged]]) -> list[tuple[str, Judged]]:
        """If a file is mostly what a run wrote in some other folder, that part is the machine's.

        A person's own transcript may agree with a few such utterances by chance, and keeps them.
        """
        unknown = {recording for recording, _ in judged if not self._versions(recording)}
        known = {name: remembered(recording_identity(self._data.recordings[name])) for name in unknown}
        copied = [fingerprint(said.text) in known.get(recording, ()) for recording, (said, _) in judged]
        if 2 * sum(copied) < len(judged):
            return judged
        return [
            (r, (said, MACHINE if is_copy else origin))
            for (r, (said, origin)), is_copy in zip(judged, copied, strict=True)
        ]

    def _read_tiers(self, file: Path, recording: str | None, tiers: TierSet) -> Iterator[tuple[str, Judged]]:
        if not recording or recording == _NOT_GIVEN:
            self._picker.pick(list(tiers.declared))  # A name that only this file has is not misspelt.
            why = f"no recording has the name {tiers.media}" if tiers.media else "no recording has its name"
            why = "its recording was not given, though another of that name was" if recording else why
            self.summary.left_out.append((str(file), why))
            return
        versions, speech = self._versions(recording), choose_speech(tiers, self._picker, file)
        if speech.why_none:
            self._is_untranscribed = True
            self.summary.left_out += [(str(file), speech.why_none)] * (not self._is_as_written(file))
        if speech.taken.names or speech.taken.passed:
            passed = [name for name in speech.taken.passed if not _OWN_TIERS.fullmatch(name)]
            self._taken.append(speech.taken._replace(passed=passed))
        said = sorted((u for tier in speech.tiers.values() for u in tier), key=lambda u: u.start)
        if said and all(isinstance(utterance, Untimed) for utterance in said):
            yield from self._read_lines(
                file, [Line(recording, Untimed(0, 0, " ".join(u.text for u in said)))]
            )
            return
        yield from ((recording, (u, UNPLACED)) for u in said if isinstance(u, Untimed))
        for name, tier in speech.tiers.items():
            utterances = [utterance for utterance in tier if not isinstance(utterance, Untimed)]
            if tiers.format == SUBTITLES:
                utterances = restored_cues(utterances, versions)
            lane = name.removeprefix(UTTERANCES) if name.startswith(UTTERANCES) else ""
            words, status = tiers.get(WORDS + lane, []), tiers.get(STATUS + lane, [])
            speaker = tiers.declared.get(name, Declared()).participant or name.partition("@")[2]
            speaker = speaker or name * (len(speech.tiers) > 1 and not name.startswith(UTTERANCES))
            for u, origin in judge_tier(utterances, words, status, versions, self._orthography):
                yield recording, (Correction(u.start, u.end, u.text, speaker=speaker), origin)

    def _read_lines(self, file: Path, lines: Sequence[Line]) -> Iterator[tuple[str, Judged]]:
        unknown, timed, statuses = [], defaultdict(list), defaultdict[str, list[Interval]](list)
        names = self._names_of(file)
        for key, said, status in lines:
            if said.text.strip() and (utterances := names.utterances(key)):
                recording = utterances[0].recording
                if not isinstance(said, Untimed):
                    timed[recording].append(said)
                    statuses[recording] += [Interval(said.start, said.end, status)] * bool(status)
                    continue
                line = Interval(utterances[0].start, max(u.end for u in utterances), said.text)
                for judged in judge_line(
                    line, self._versions(recording), len(utterances) == 1, self._orthography
                ):
                    yield recording, judged
            elif said.text.strip():
                unknown.append(key)
        for recording, rows in timed.items():
            yield from (
                (recording, judged)
                for judged in judge_tier(
                    rows, [], statuses[recording], self._versions(recording), self._orthography
                )
            )
        if unknown:
            why = f"{len(unknown)} lines, such as '{unknown[0]}', name no recording that has speech"
            self.summary.left_out.append((str(file), why))

    def _corrections(self, judged: list[tuple[str, Judged]], file: Path) -> Iterator[Correction]:
        faults, is_as_written = Counter[str](), self._is_as_written(file)
        for recording, (interval, origin) in judged:
            seconds = self._data.seconds.get(recording, interval.end)
            start, end = round(max(interval.start, 0.0), 3), round(min(interval.end, seconds), 3)
            if origin == MACHINE or (is_as_written and origin != CORRECTED):
                self._untouched.add((recording, start))
            elif origin == UNPLACED:
                faults["cannot be matched with the audio; give them times, in ELAN or Praat"] += 1
            elif interval.end > seconds + _PAST_THE_END:
                faults["lie past the recording's end; check that the file is of this audio"] += 1
            elif round(end - start, 3) < MIN_SECONDS:
                faults[f"are shorter than {MIN_SECONDS:g} seconds"] += 1
            else:
                speaker = interval.speaker if isinstance(interval, Correction) else ""
                yield Correction(
                    start, end, tidy(interval.text), recording, origin == CORRECTED, speaker=speaker
                )
        self.summary.left_out += [(str(file), f"{count} utterances {why}") for why, count in faults.items()]

    def _without_conflicts(self, found: list[tuple[Correction, Path]]) -> list[Correction]:
        """Within one file, speakers may talk at once."""
        kept: dict[str, dict[Correction, Path]] = defaultdict(dict)
        for correction, file in found:
            rivals = {
                other: source
                for other, source in kept[correction.recording].items()
                if source != file
                and other.overlap(correction) > min(c.end - c.start for c in (other, correction)) / 2
            }
            if not rivals:
                kept[correction.recording][correction] = file
            elif not correction.is_copy and spoken_words(correction.text, self._orthography) not in [
                spoken_words(r.text, self._orthography) for r in rivals
            ]:
                why = f"{file} gives way to {min(rivals.values())}, which was saved later"
                self.summary.left_out.append((place_of(correction), why))
        return [correction for corrections in kept.values() for correction in corrections]


def without_pauses(corrections: Sequence[Correction], text: Path) -> list[Correction]:
    """The corrections with `sil`, `sp` and `spn` in brackets, unless `text` has them as words."""
    if not any(PAUSE.search(correction.text) for correction in corrections):
        return list(corrections)
    words = {word.lower() for line in read_lines(text) for word in PAUSE.findall(line)}
    return [replace(c, text=with_pauses_as_notes(c.text, words)) for c in corrections]
