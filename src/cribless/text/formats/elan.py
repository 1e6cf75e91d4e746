"""Reading the tiers of an ELAN file."""

import logging
from itertools import pairwise
from pathlib import Path

from cribless.errors import InputError
from cribless.text.formats.tiers import Declared, Interval, TierSet
from cribless.text.xmlfile import Element

log = logging.getLogger(__name__)


def _interpolate(chain: list[str], times: dict[str, float]) -> None:
    """Space evenly the slots that have no time, between those that have."""
    known = [place for place, slot in enumerate(chain) if slot in times]
    for first, last in pairwise(known):
        step = (times[chain[last]] - times[chain[first]]) / (last - first)
        for place in range(first + 1, last):
            times[chain[place]] = times[chain[first]] + step * (place - first)


def _slot_times(root: Element) -> dict[str, float]:
    slots = {slot.attrib["TIME_SLOT_ID"]: slot.get("TIME_VALUE") for slot in root.iter("TIME_SLOT")}
    times = {slot: float(value) / 1000 for slot, value in slots.items() if value}
    # Subdivisions follow each other along their tier. Only what that leaves goes by the order of all slots.
    for tier in root.iter("TIER"):
        following = {
            a.attrib["TIME_SLOT_REF1"]: a.attrib["TIME_SLOT_REF2"] for a in tier.iter("ALIGNABLE_ANNOTATION")
        }
        for first in following.keys() & times.keys():
            chain = [first, following[first]]
            while chain[-1] not in times and chain[-1] in following and len(chain) <= len(following):
                chain.append(following[chain[-1]])
            _interpolate(chain, times)
    _interpolate(list(slots), times)
    return times


def _tiers(root: Element, origin: float, path: Path) -> TierSet:
    times = _slot_times(root)
    parents = {a.attrib["ANNOTATION_ID"]: a.attrib["ANNOTATION_REF"] for a in root.iter("REF_ANNOTATION")}
    spans = {
        a.attrib["ANNOTATION_ID"]: (
            times.get(a.attrib["TIME_SLOT_REF1"]),
            times.get(a.attrib["TIME_SLOT_REF2"]),
        )
        for a in root.iter("ALIGNABLE_ANNOTATION")
    }
    tiers = TierSet("ELAN")
    for tier in root.iter("TIER"):
        name = tier.attrib["TIER_ID"]
        parent, kind, who = (
            tier.get(key, "") for key in ("PARENT_REF", "LINGUISTIC_TYPE_REF", "PARTICIPANT")
        )
        tiers.declared[name] = Declared(parent, kind, participant=who.strip())
        texts: dict[str, list[str]] = {}  # Annotations that refer to one timed annotation are read as one.
        for annotation in tier.iterfind("ANNOTATION/*"):
            owner, steps = annotation.attrib["ANNOTATION_ID"], 0
            while owner in parents and steps <= len(parents):
                owner, steps = parents[owner], steps + 1
            if text := annotation.findtext("ANNOTATION_VALUE", "").strip():
                texts.setdefault(owner, []).append(text)
        for owner, parts in texts.items():
            start, end = spans.get(owner, (None, None))
            if start is None or end is None:
                log.warning("%s: left out annotation %s, which has no times. Align it in ELAN.", path, owner)
            else:
                tiers.add(name, Interval(round(origin + start, 3), round(origin + end, 3), " ".join(parts)))
        tiers.get(name, []).sort(key=lambda interval: interval.start)
    return tiers


def elan_tiers(root: Element, path: Path, origin: float = 0.0) -> TierSet:
    """The tiers of a parsed ELAN file, with `origin` seconds added to every time."""
    try:
        return _tiers(root, origin, path)
    except (KeyError, ValueError):
        raise InputError(f"{path}: not a whole ELAN file. Restore it, or save it again.") from None
