"""All the text in a user's transcripts, whoever wrote it, with the time within which it was said."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from cribless.annotations.tiers import CORRECTED, MACHINE
from cribless.corrections.correction import Correction, spoken_words
from cribless.corrections.edits import PERSON, UNPLACED, Judged
from cribless.corrections.gather import Gatherer
from cribless.data.datadir import DataDir
from cribless.errors import InputError
from cribless.files import read_json, write_json
from cribless.text.formats.document import shown
from cribless.text.formats.tiers import Untimed
from cribless.text.orthography import Orthography

log = logging.getLogger(__name__)

STRETCHES, _VERSION = "stretches.json", 1


@dataclass(frozen=True)
class Stretch(Correction):
    """A text that has no times inside it. It may be a whole recording's."""

    is_persons: bool = True  # If not, it is still as a machine wrote it.


def as_one(stretches: Sequence[Stretch], seconds: float) -> Stretch:
    """A recording's stretches as one, of its whole length, in which their times give only the order."""
    text, is_persons = " ".join(s.text for s in stretches), all(s.is_persons for s in stretches)
    return Stretch(0.0, seconds, text, stretches[0].recording, is_persons=is_persons)


class StretchGatherer(Gatherer):
    """Reads transcripts as training does, but keeps the machine's utterances too, and the user's characters.

    Without `use_times`, they give only the order, and each recording has one stretch. Files in the folder
    `unread` are passed over.
    """

    def __init__(
        self,
        data: DataDir,
        tier: str,
        encoding: str | None,
        orthography: Orthography,
        use_times: bool = True,
        unread: Path | None = None,
    ) -> None:
        super().__init__(data, [], tier, encoding, orthography)
        self._use_times, self._unread = use_times, unread

    def stretches(self, path: Path, is_of_the_recording: bool = False) -> list[Stretch]:
        """The stretches in a file or a folder, by recording and time.

        With `is_of_the_recording`, a file that names no recording is taken to be of the only one.
        """
        try:
            found = self.gather(path)
        except InputError:
            if not is_of_the_recording or not self.summary.left_out:
                raise
            self.take_as_of_the_recording(path)
            self.summary.left_out.clear()
            found = self.gather(path)
            log.info("%s names no recording, and is taken to be of the one that was given", path)
        kept = [stretch for stretch in found if isinstance(stretch, Stretch)]
        kept.sort(key=lambda stretch: (stretch.recording, stretch.start))
        groups = groupby(kept, key=lambda stretch: stretch.recording)
        return kept if self._use_times else [as_one(list(own), self._data.seconds[n]) for n, own in groups]

    def _judged(self, file: Path, is_given: bool) -> list[tuple[str, Judged]]:
        is_unread = self._unread and file.resolve().is_relative_to(self._unread.resolve())
        return [] if is_unread else super()._judged(file, is_given)

    def _corrections(self, judged: list[tuple[str, Judged]], file: Path) -> Iterator[Correction]:
        is_as_written = self._is_as_written(file)
        for recording, (said, origin) in judged:
            text = " ".join(said.text.split())
            seconds = self._data.seconds[recording]
            if said.start >= seconds and spoken_words(text, self._orthography):
                seconds = said.end  # It stays, since all the times may prove to be out of step.
            start, end = round(max(said.start, 0.0), 3), round(min(said.end, seconds), 3)
            if isinstance(said, Untimed):
                why = "has no times, though others have; give it some, in ELAN or Praat"
            elif start >= end and self._use_times:
                why = "has no time within the recording; correct its times, or pass --use-times false"
            else:
                is_persons = origin == CORRECTED or (origin != MACHINE and not is_as_written)
                yield Stretch(start, end, text, recording, origin not in (PERSON, UNPLACED), is_persons)
                continue
            self.summary.left_out.append((str(file), f"'{shown(text)}' {why}"))


def write_stretches(folder: Path, stretches: Sequence[Stretch]) -> None:
    """Write `stretches.json` in `folder`."""
    rows = [(s.recording, s.start, s.end, s.text, s.is_persons) for s in stretches]
    write_json(folder / STRETCHES, _VERSION, {"stretches": rows})


def read_stretches(folder: Path) -> list[Stretch]:
    """Read what `write_stretches` wrote."""
    rows = read_json(folder / STRETCHES, _VERSION)["stretches"]
    return [Stretch(start, end, text, name, is_persons=own) for name, start, end, text, own in rows]
