"""What an alignment passes over, and how the user is told of it."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from cribless.annotations.tiers import Transcript
from cribless.corrections.correction import Correction
from cribless.corrections.gather import place_of
from cribless.text.table import row_lines

UNALIGNED = "unaligned.tsv"
NO_TEXT, NO_SPEECH, NOT_READ = "speech with no text", "text with no speech", "not read"


class Omission(NamedTuple):
    """Speech or text that was passed over. `kind` is NO_TEXT or NO_SPEECH, and times are in seconds."""

    recording: str
    start: float
    end: float
    kind: str
    text: str = ""

    def in_words(self) -> tuple[str, str]:
        """Its place and its reason, as the report lists them."""
        what = self.text or f"{self.end - self.start:.1f} seconds"
        return place_of(Correction(self.start, self.end, "", self.recording)), f"{self.kind}: {what}"


def omission_lines(omissions: Sequence[Omission], unread: Sequence[tuple[str, str]]) -> list[str]:
    """The lines of `unaligned.tsv`. `unread` has the place and the reason of what was left out in reading."""
    rows = [(o.recording, f"{o.start:.2f}", f"{o.end:.2f}", o.kind, o.text) for o in omissions]
    rows += [("", "", "", NOT_READ, f"{place}: {why}") for place, why in unread]
    return list(row_lines(("recording", "start", "end", "kind", "text"), rows))


def account(transcripts: Sequence[Transcript], omissions: Sequence[Omission], listing: Path) -> str:
    """A sentence or two on how much was aligned, and how much is in the `listing` of what was not."""
    aligned, unsaid = sum(len(t.words) for t in transcripts), sum(len(o.text.split()) for o in omissions)
    said = f"Aligned {aligned:,} words."
    if omissions:
        seconds = sum(o.end - o.start for o in omissions if o.kind == NO_TEXT)
        said += (
            f" Passed over {unsaid:,} words with no speech, and {seconds:,.0f} seconds of speech with no "
            f"text: see {listing}."
        )
    if unsaid > aligned:
        said += " Check that the text is of this audio."
    return said
