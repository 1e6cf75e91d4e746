"""Which corrections the rounds of self-training learn from.

A few more corrections hardly change what decipherment and the rounds find. So those keep the corrections that
they last ran with, which leaves them up to date, and the rest only tune the final model.
"""

import logging
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from cribless.corrections.correction import read_corrections
from cribless.data.datadir import read_data_dir
from cribless.files import copy_file, file_digest, read_record, write_json, write_lines
from cribless.ownership import remove
from cribless.text.orthography import ORTHOGRAPHY

log = logging.getLogger(__name__)

TAUGHT, _VERSION = "taught.json", 1
LATE = "late"  # An empty file, which says that there are corrections beyond these.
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


def _copy_corrections(source: Path | None, folder: Path) -> None:
    """Make the corrections in `folder` those of `source`, or none."""
    remove(folder / TAUGHT)  # Lest a kill leave it beside other corrections.
    for name in _FILES:
        if source and (source / name).exists():
            copy_file(source / name, folder / name)
        else:
            remove(folder / name)


def choose_taught(
    corrections: Path | None,
    data: Path,
    folder: Path,
    inputs: str,
    tune_share: float,
    verdict: tuple[str, bool],
    is_inherited: bool,
) -> None:
    """Put into `folder` the corrections that decipherment and the rounds are to learn from.

    Those are all of `corrections`. But if the last run took, and those that have changed since are under
    `tune_share` of the speech in `data`, the folder keeps that run's and is marked as behind. `inputs` is the
    digest of all else that the rounds depend on, and `verdict` has the digest of the last run's verdict and
    whether it took. If the folder `is_inherited`, another release made its digest, from the same options.
    """
    own = file_digest(corrections / _FILES[0]) if corrections else ""
    old, new, (judged, is_good) = Taught.load(folder), Taught(inputs, f"{own} {tune_share}"), verdict
    old = replace(old, inputs=inputs) if old and is_inherited else old
    if old == new:
        return
    given = spans_in(corrections)
    minutes = sum(end - start for _, start, end, _ in given ^ spans_in(folder)) / 60
    took = old and old.inputs == inputs and judged != old.outdated and is_good
    if took and given and 0 < minutes < tune_share * read_data_dir(data).minutes:
        new.save(folder, is_behind=True)
        log.info(
            "The new corrections are few, so they only tune the last run's model. To train afresh, pass "
            "--tune-share 0"
        )
    else:
        _copy_corrections(corrections, folder)
        replace(new, outdated="" if took and not minutes else judged).save(folder, is_behind=False)
