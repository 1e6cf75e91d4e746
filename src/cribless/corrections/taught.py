"""Which corrections the rounds of self-training learn from.

A few more corrections hardly change what decipherment and the rounds find. So those keep the corrections that
they last ran with, which leaves them up to date, and the rest only tune the final model.
"""

from dataclasses import asdict, dataclass, field
from pathlib import Path

from cribless.corrections.correction import read_corrections
from cribless.files import copy_file, read_record, write_json, write_lines
from cribless.ownership import remove
from cribless.text.orthography import ORTHOGRAPHY

TAUGHT, _VERSION = "taught.json", 1
LATE = "late"  # An empty file, which tells the scripts that there are corrections beyond these.
_FILES = ("corrections.json", "sentences", "text", "summary.json", ORTHOGRAPHY)


@dataclass(frozen=True)
class Taught:
    """What a folder of taught corrections was chosen for, as digests. A resumed run keeps to that choice."""

    inputs: str  # All else that the rounds depend on.
    corrections: str  # All that there were, and the limit on those that are late.
    outdated: str = field(
        default="", compare=False
    )  # A verdict that was there before, and is of other rounds.

    def save(self, folder: Path, is_behind: bool) -> None:
        """Write it as `taught.json` in `folder`, and mark whether there are later corrections."""
        if is_behind:
            write_lines(folder / LATE, [])
        else:
            remove(folder / LATE)
        write_json(folder / TAUGHT, _VERSION, asdict(self))

    @classmethod
    def load(cls, folder: Path) -> "Taught | None":
        """Read the `taught.json` of `folder`, if it has one."""
        return read_record(cls, folder / TAUGHT, _VERSION) if (folder / TAUGHT).exists() else None


def spans_in(folder: Path | None) -> set[tuple[str, float, float, str]]:
    """The recording, start, end and text of each correction in a folder, which may have none."""
    if not folder or not (folder / _FILES[0]).exists():
        return set()
    return {(c.recording, c.start, c.end, c.text) for c in read_corrections(folder / _FILES[0])}


def copy_corrections(source: Path | None, folder: Path) -> None:
    """Make the corrections in `folder` those of `source`, or none."""
    remove(folder / TAUGHT)  # Lest a kill leave it beside other corrections.
    for name in _FILES:
        if source and (source / name).exists():
            copy_file(source / name, folder / name)
        else:
            remove(folder / name)
