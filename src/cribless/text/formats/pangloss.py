"""The XML of the Pangloss Collection: sentences, words and morphemes, each with forms and translations."""

from collections import Counter

from cribless.text.formats.tiers import Role, TierSet, annotation, seconds
from cribless.text.xmlfile import Element, text_of

_LANGUAGE = "{http://www.w3.org/XML/1998/namespace}lang"
_PARTS = {"TEXT": ("S", " "), "S": ("W", " "), "W": ("M", "")}


def _forms(unit: Element) -> dict[str, str]:
    """A unit's text in each kind of transcription. One with no form of its own is made of its parts."""
    forms = {form.get("kindOf", ""): text for form in unit.iterfind("FORM") if (text := text_of(form))}
    if forms or unit.tag not in _PARTS:
        return forms
    tag, between = _PARTS[unit.tag]
    parts = list(filter(None, map(_forms, unit.iterfind(tag))))
    kinds = dict.fromkeys(kind for part in parts for kind in part)
    return {kind: between.join(part[kind] for part in parts if kind in part) for kind in kinds}


def pangloss_tiers(root: Element) -> TierSet:
    """A tier for each kind of form. The speech is the commonest, or the spelling if half the text has it."""
    units = root.findall("S") or root.findall("W") or [root]
    forms = list(map(_forms, units))
    counts = Counter(kind for unit in forms for kind in unit)
    main = max(counts, key=lambda kind: (counts[kind] * (1 + (kind == "ortho")), kind == "phono"), default="")
    tiers = TierSet("Pangloss")
    for place, (unit, texts) in enumerate(zip(units, forms, strict=True)):
        audio = unit.find("AUDIO")
        start, end = (None if audio is None else seconds(audio.get(edge)) for edge in ("start", "end"))
        for kind, text in texts.items():
            role = Role.SPEECH if kind == main else Role.OTHER
            tiers.add(f"FORM-{kind}".rstrip("-"), annotation(start, end, text, place), role)
        for meant in unit.iterfind("TRANSL"):
            name = f"TRANSL-{meant.get(_LANGUAGE, '')}".rstrip("-")
            tiers.add(name, annotation(start, end, text_of(meant), place), Role.OTHER)
    return tiers
