"""One data directory of the corrected utterances and all the other speech."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from cribless.annotations.tiers import Interval
from cribless.audio.segment import MAX_SECONDS
from cribless.corrections.correction import Correction
from cribless.corrections.gather import place_of
from cribless.corrections.split import divide, is_plausible
from cribless.data.datadir import DataDir, Utterance
from cribless.data.names import piece_name

log = logging.getLogger(__name__)

_SHORTEST_REST = 0.7  # Seconds. What a correction leaves of an utterance is else only its margin.


def _span(utterance: Utterance) -> Interval:
    return Interval(utterance.start, utterance.end, "")


def _until(end: float) -> str:
    """The end of a new utterance's name. With both its times there, no labels for another span can fit it."""
    return f"-{round(end * 100)}"


def _pieces(
    correction: Correction, utterances: Sequence[Utterance], heard: Mapping[str, Sequence[str]]
) -> Iterator[Correction]:
    """A correction that is too long to train on is divided among the utterances under it."""
    if correction.end - correction.start <= MAX_SECONDS:
        yield correction
        return
    under = [u for u in utterances if _span(u).overlap(correction) > (u.end - u.start) / 2]
    guides, lost = [" ".join(heard.get(u.name, [])) for u in under], len(correction.text.split())
    for u, guide, part in zip(under, guides, divide(correction.text, guides) if under else [], strict=True):
        if part and is_plausible(part, guide):
            lost -= len(part.split())
            yield replace(correction, start=u.start, end=u.end, text=part)
    if lost:
        log.warning(
            "%s: left out %d words that cannot be matched with the audio. Give them times, in ELAN or Praat.",
            *(place_of(correction), lost),
        )


def _rest(utterance: Utterance, corrections: Sequence[Correction]) -> Iterator[Utterance]:
    covering = sorted((c.start, c.end) for c in corrections if c.overlap(_span(utterance)) > 0)
    if not covering:
        yield utterance
        return
    reached = utterance.start
    for start, end in [*covering, (utterance.end, utterance.end)]:
        if start - reached >= _SHORTEST_REST:
            name = piece_name(f"{utterance.name}%-", reached) + _until(start)
            yield replace(utterance, name=name, start=reached, end=start)
        reached = max(reached, end)


def merge(
    data: DataDir, corrections: Sequence[Correction], heard: Mapping[str, Sequence[str]]
) -> tuple[DataDir, dict[str, str]]:
    """The utterances, and the text of the corrected ones. `heard` is a machine's transcript of `data`."""
    merged, texts, by_recording = replace(data, utterances=[], text={}), dict[str, str](), defaultdict(list)
    for correction in corrections:
        by_recording[correction.recording].append(correction)
    for recording, utterances in data.by_recording().items():
        pieces = [piece for c in by_recording[recording] for piece in _pieces(c, utterances, heard)]
        # In a user's data directory, another speaker's utterance may overlap one that was corrected.
        exact = {(u.start, u.end): u for u in utterances}
        moved = [piece for piece in pieces if (piece.start, piece.end) not in exact]
        for number, piece in enumerate(pieces):
            same = exact.get((piece.start, piece.end))
            if not same or same.name in texts:
                nearest = max(utterances, key=lambda u: _span(u).overlap(piece), default=None)
                speaker = nearest.speaker if nearest else recording
                name = piece_name(f"{recording}%+{number:06d}", piece.start) + _until(piece.end)
                same = Utterance(name, recording, speaker, piece.start, piece.end)
            merged.utterances.append(same)
            texts[same.name] = piece.text
        merged.utterances += [rest for u in utterances if u.name not in texts for rest in _rest(u, moved)]
    return merged, texts
