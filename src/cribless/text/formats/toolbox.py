"""Toolbox's and Shoebox's standard format: fields that begin with a backslash and a marker."""

import re
from collections import defaultdict
from collections.abc import Sequence

from cribless.text.formats.roles import role_of
from cribless.text.formats.tiers import Role, TierSet, annotation, seconds

_FIELD = re.compile(r"\\([^\s\\{}]+)(?:\s+|$)")
_INLINE = re.compile(r"\|f?[a-z]\{([^{}]*)\}")  # A change of font, as in |fv{word}.
_SAID, _EXAMPLES = {"t", "ut", "or", "xv"}, {"xv", "ex"}
_BOOKKEEPING = re.compile(r"ELAN.*|EUDICO.*|ph|dt|sp|x[enr]|[mgpf]")


def is_toolbox(lines: Sequence[str]) -> bool:
    """Whether the lines have Toolbox's header, or many of them begin with a marker that recurs."""
    head = [line for line in lines[:400] if line.strip()]
    markers = [found[1] for found in map(_FIELD.match, head) if found]
    if markers[:1] == ["_sh"]:
        return True
    if markers and markers[0].startswith("+"):  # Toolbox's own settings.
        return False
    starts = bool(head and _FIELD.match(head[0])) or len(markers) > 2 * len(set(markers))
    return starts and len(markers) > len(head) / 4


def fields(lines: Sequence[str]) -> list[tuple[int, str, str]]:
    """The line number, marker and value of each field. A line with no marker continues the field above."""
    found: list[tuple[int, str, list[str]]] = []
    for number, line in enumerate(lines, 1):
        if field := _FIELD.match(line):
            found.append((number, field[1], [line[field.end() :]]))
        elif found:
            found[-1][2].append(line)
    return [(n, marker, _INLINE.sub(r"\1", " ".join(" ".join(value).split()))) for n, marker, value in found]


def _role(marker: str, is_dictionary: bool) -> Role | None:
    """None leaves the role to the name and the content. A dictionary's only running text is its examples."""
    if is_dictionary:
        return Role.SPEECH if marker in _EXAMPLES else Role.OTHER
    if marker in _SAID:
        return Role.SPEECH
    return Role.OTHER if _BOOKKEEPING.fullmatch(marker) or role_of(marker) == Role.OTHER else None


def toolbox_tiers(lines: Sequence[str]) -> TierSet:
    """A tier for each marker. Toolbox wraps a sentence, so the lines of one `\\ref` are joined."""
    found = [(marker, value) for _, marker, value in fields(lines) if not marker.startswith("_")]
    markers = dict(found).keys()
    has_references = "ref" in markers and "lx" not in markers
    records: list[dict[str, list[str]]] = [defaultdict(list)]
    for marker, value in found:
        if marker == "ref" if has_references else marker in records[-1]:
            records.append(defaultdict(list))
        records[-1][marker].append(value)
    tiers, roles = (
        TierSet("Toolbox"),
        {marker: _role(marker, "lx" in markers and "tx" not in markers) for marker in markers},
    )
    for place, record in enumerate(records):
        start, end = (seconds(" ".join(record.get(f"ELAN{edge}", []))) for edge in ("Begin", "End"))
        for marker, values in record.items():
            tiers.add(marker, annotation(start, end, " ".join(values), place), roles[marker])
    return tiers
