"""Transcriber's `.trs`: turns, divided by points in time and, where people talk at once, by speaker."""

from collections import defaultdict

from cribless.text.formats.notes import UNCLEAR_MARK
from cribless.text.formats.tiers import Role, TierSet, annotation, seconds
from cribless.text.xmlfile import Element

_UNHEARD = {"pi", "pif", "unintelligible", "inaudible"}  # Events that stand for words nobody could make out.


def transcriber_tiers(root: Element) -> TierSet:
    """A tier for each speaker. Events and comments are no part of the text."""
    names = {speaker.get("id"): speaker.get("name") for speaker in root.iter("Speaker")}
    tiers, place = TierSet("Transcriber", root.get("audio_filename", "")), 0
    for turn in root.iter("Turn"):
        speakers = [names.get(key) or key for key in turn.get("speaker", "").split()] or ["speech"]
        by_number, speaker = {str(n): name for n, name in enumerate(speakers, 1)}, speakers[0]
        times, stretches = [seconds(turn.get("startTime"))], [defaultdict(str, {speaker: turn.text or ""})]
        for mark in turn:
            if mark.tag == "Sync":
                times.append(seconds(mark.get("time")))
                stretches.append(defaultdict(str))
            elif mark.tag == "Who":
                speaker = by_number.get(mark.get("nb", ""), speakers[0])
            elif mark.tag == "Event" and mark.get("desc") in _UNHEARD:
                stretches[-1][speaker] += f" {UNCLEAR_MARK}"
            stretches[-1][speaker] += f" {mark.tail or ''}"
        ends = [*times[1:], seconds(turn.get("endTime"))]
        for start, end, texts in zip(times, ends, stretches, strict=True):
            for name, text in texts.items():
                tiers.add(name, annotation(start, end, text, place := place + 1), Role.SPEECH)
    return tiers
