"""Hits as a table, and as ELAN files."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path, PurePosixPath

from cribless.annotations.elan import elan_text, read_elan
from cribless.annotations.ledger import Ledger, publish
from cribless.annotations.tiers import STATUS, UTTERANCES, Interval, Tiers
from cribless.data.names import file_stem
from cribless.errors import InputError
from cribless.spotting.hits import Hit
from cribless.text.table import row_lines

HITS = "hits"


def table_lines(hits: Iterable[Hit]) -> Iterator[str]:
    """The header, and a row for each hit, with tabs between the cells."""
    rows = ((h.term, h.recording, f"{h.start:.2f}", f"{h.end:.2f}", f"{h.score:.3f}") for h in hits)
    return row_lines(Hit._fields, rows)


def _hit_tiers(hits: Sequence[Hit]) -> Tiers:
    """A tier's annotations cannot overlap, so a hit that would goes to "hits 2" and so on."""
    lanes: list[list[Interval]] = []
    for hit in sorted(hits, key=lambda hit: (hit.start, -hit.score)):
        lane = next((lane for lane in lanes if lane[-1].end <= hit.start), None)
        if lane is None:
            lanes.append(lane := [])
        lane.append(Interval(hit.start, max(hit.end, hit.start + 0.01), f"{hit.term} ({hit.score:.2f})"))
    return {f"{HITS} {number}" if number > 1 else HITS: lane for number, lane in enumerate(lanes, 1)}


def _context(path: Path) -> tuple[Tiers, Path | None]:
    """The utterances of a recording's ELAN file, if it is still there, and the recording that it links to."""
    if not path.is_file():
        return {}, None
    media, tiers = next(iter(read_elan(path).items()))
    kept = {name: tier for name, tier in tiers.items() if name.startswith((UTTERANCES, STATUS))}
    return kept, Path(media.removeprefix("file://")) if media else None


def write_elan(hits: Iterable[Hit], out: Path, folder: Path) -> dict[str, str]:
    """Write an ELAN file in `folder` for each recording with hits, in place of an earlier search's.

    A file that a person has changed stays. Returns where the new version of each such file went.
    """
    if (
        Ledger.load(folder).transcripts
        or (folder / "ctm").exists()
        or folder.resolve().is_relative_to((out / "elan").resolve())
    ):
        raise InputError(f"{folder} holds transcripts. Give --elan a folder of its own.")
    by_recording, files = defaultdict(list), {}
    for hit in hits:
        by_recording[hit.recording].append(hit)
    for name, own in by_recording.items():
        file = PurePosixPath(f"{file_stem(name)}.eaf")
        tiers, audio = _context(out / "elan" / file)
        files[file] = [elan_text(_hit_tiers(own) | tiers, audio, folder.absolute() / file.parent)]
    return publish(folder, files, [], replaces_all=True)
