"""Timed annotations on lines with tabs: Audacity's labels, and ELAN's tab-delimited export."""

import re
from collections.abc import Sequence

from cribless.text.formats.tiers import Role, TierSet, annotation, seconds
from cribless.text.table import unquoted

_EXPORT = "ELAN's export"
_TIME_COLUMN = re.compile(r"(Begin Time|End Time|Duration)( - .*)?")
_FILE_COLUMNS = ("File", "File Path")


def _rows(lines: Sequence[str]) -> list[list[str]]:
    """ELAN may name the media on lines above the table, and Audacity puts frequencies below a label."""
    kept = (line for line in lines if line.strip() and not line.startswith(("#file:", '"#file:', "\\\t")))
    return [[unquoted(cell.strip()) for cell in line.split("\t")] for line in kept]


def _notation(time: str) -> str:
    return "clock" if ":" in time else "milliseconds" if time.isdecimal() else "seconds"


def _time(cell: str) -> float | None:
    """ELAN writes a whole number only for milliseconds."""
    time = seconds(cell)
    return time / 1000 if time is not None and cell.isdecimal() else time


def _audacity(rows: list[list[str]]) -> list[TierSet]:
    tiers = TierSet("Audacity labels")
    for place, row in enumerate(rows):
        start, end = seconds(row[0]), seconds(row[1]) if len(row) > 1 else None
        if start is None or end is None or end < start or len(row) > 3:
            return []
        tiers.add("labels", annotation(start, end, "".join(row[2:]), place), Role.SPEECH)
    has_fractions = any(_notation(row[0]) == "seconds" for row in rows)
    return [tiers] if tiers and has_fractions else []


def _of_file(files: dict[str, TierSet], name: str) -> TierSet:
    if name not in files:
        files[name] = TierSet(_EXPORT, name)
    return files[name]


def _tier_columns(header: list[str], rows: list[list[str]]) -> list[TierSet]:
    """The export with a header, and a column for each tier."""
    edges = [next((name for name in header if name.startswith(edge)), "") for edge in ("Begin", "End")]
    files: dict[str, TierSet] = {}
    for place, row in enumerate(rows):
        cells = dict(zip(header, row, strict=False))
        start, end = (_time(cells.get(edge, "")) for edge in edges)
        for name, text in cells.items():
            if name and not _TIME_COLUMN.fullmatch(name) and name not in _FILE_COLUMNS:
                _of_file(files, cells.get("File", "")).add(name, annotation(start, end, text, place))
    return list(files.values())


def _tier_rows(rows: list[list[str]]) -> list[TierSet]:
    """The export whose rows are a tier, perhaps a speaker, the times in some notations, a text and a file."""
    timed = [all(seconds(cell) is not None for cell in column) for column in zip(*rows, strict=False)]
    first = timed.index(True) if True in timed else 0
    width = max(map(len, rows))
    has_file = [all(row[n].lower().endswith(".eaf") for row in rows) for n in range(len(timed))]
    text = (has_file.index(True) if True in has_file else width) - 1
    if first not in (1, 2) or text < first + 2 or not all(timed[first:text]) or len(timed) < text:
        return []
    # Each time is written in every notation before the next time is.
    last = first + len({_notation(cell) for cell in rows[0][first:text]})
    if last >= text:
        return []
    spans = [(_time(row[first]) or 0.0, _time(row[last]) or 0.0) for row in rows]
    is_duration = sum(end < start for start, end in spans) > len(rows) / 2
    if is_duration and _notation(rows[0][first]) == "milliseconds":  # Such as a book, a chapter and a verse.
        return []
    files: dict[str, TierSet] = {}
    for place, (row, (start, end)) in enumerate(zip(rows, spans, strict=True)):
        said = annotation(start, end + start * is_duration, "".join(row[text : text + 1]), place)
        _of_file(files, "".join(row[text + 1 : text + 2])).add(row[0], said)
    is_long = sum(end - start * (not is_duration) >= 0.2 for start, end in spans) >= len(rows) / 2
    return list(files.values()) if is_long or _notation(rows[0][first]) != "milliseconds" else []


def label_tiers(lines: Sequence[str]) -> list[TierSet]:
    """The tiers of each file that the lines annotate. Empty if they are in neither format."""
    if not any("\t" in line for line in lines[:20]) or not (rows := _rows(lines)):
        return []
    if any(name.startswith("Begin Time") and _TIME_COLUMN.fullmatch(name) for name in rows[0]):
        return _tier_columns(rows[0], rows[1:])
    return _audacity(rows) or _tier_rows(rows)
