"""Aligning recordings with their text, and finding what is passed over."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from cribless.acoustic.frames import FRAME_SHIFT
from cribless.acoustic.scorer import Scorer
from cribless.alignment.frames import Frames, first_outputs, frames_of
from cribless.alignment.omissions import NO_SPEECH, NO_TEXT, Omission
from cribless.alignment.passages import Layout
from cribless.alignment.pieces import Speller
from cribless.alignment.timing import time_pieces
from cribless.annotations.tiers import Passage, Transcript
from cribless.corrections.stretches import Stretch, as_one
from cribless.data.datadir import DataDir
from cribless.data.names import shown_name
from cribless.features.store import FeatureStore
from cribless.progress import Progress

log = logging.getLogger(__name__)

_FEWEST_LETTERS = 4  # Fewer, heard outside the words, may be a breath or a click.
_APART = 2.0  # Seconds. A longer pause divides speech that has no text.
_CLEAR_GAIN = 0.2  # Of the text. A search with no times finds a little more by chance.


def _speech_outside(frames: Frames, passages: Sequence[Passage]) -> Iterator[tuple[float, float]]:
    """The start and end of each run of letters that are heard outside all the words."""
    middles, is_taken = frames.middles, np.zeros(len(frames.times), bool)
    spans = [(word.start, word.end) for passage in passages for word in passage.words]
    for first, last in np.searchsorted(middles, spans):
        is_taken[first:last] = True
    free = np.flatnonzero(frames.is_speech & ~is_taken)
    is_new = (np.diff(middles[free]) > _APART) | (np.diff(np.cumsum(is_taken)[free]) > 0)
    for run in np.split(free, np.flatnonzero(is_new) + 1):
        if np.count_nonzero(frames.heard[run]) >= _FEWEST_LETTERS:
            yield float(frames.times[run[0], 0]), float(frames.times[run[-1], 1])


def align_recording(
    name: str, stretches: Sequence[Stretch], frames: Frames, speller: Speller, firsts: np.ndarray
) -> tuple[list[Passage], list[Omission]]:
    """A recording's utterances, with their words and letters, and what was passed over: both by time.

    `firsts` is from `first_outputs`.
    """
    passages, omissions = list[Passage](), list[Omission]()
    for stretch in stretches:
        pieces, span = speller.pieces(stretch.text), frames.within(stretch.start, stretch.end)
        timed, has_gaps = time_pieces(stretch.text, pieces, frames, span, firsts)
        layout = Layout(stretch, pieces, timed)
        passages += layout.passages(has_gaps)
        omissions += [Omission(name, u.start, u.end, NO_SPEECH, u.text) for u in layout.unsaid()]
    omissions += [Omission(name, start, end, NO_TEXT) for start, end in _speech_outside(frames, passages)]
    return sorted(passages, key=lambda p: (p.start, p.end)), sorted(omissions, key=lambda o: o.start)


def _share_unsaid(omissions: Sequence[Omission], stretch: Stretch) -> float:
    return sum(len(o.text) for o in omissions) / max(len(stretch.text), 1)


def align_corpus(
    data: DataDir, stretches: Sequence[Stretch], model: Scorer, store: FeatureStore, speller: Speller
) -> tuple[list[Transcript], list[Omission]]:
    """A transcript of each recording, and what was passed over. `store` needs only those that have text."""
    firsts, texts = first_outputs(len(model.units), model.tree), defaultdict(list)
    for stretch in stretches:
        texts[stretch.recording].append(stretch)
    transcripts, omissions, progress = [], [], Progress(len(data.recordings))
    for name, utterances in sorted(data.by_recording().items()):
        passages: list[Passage] = []
        if utterances and texts[name]:
            outputs = model.outputs(store, [u.name for u in utterances])
            frames = frames_of(utterances, outputs, firsts, FRAME_SHIFT)
            passages, passed = align_recording(name, texts[name], frames, speller, firsts)
            whole = as_one(texts[name], data.seconds[name])
            if (unsaid := _share_unsaid(passed, whole)) > 0.5 and texts[name] != [whole]:
                untimed = align_recording(name, [whole], frames, speller, firsts)
                if _share_unsaid(untimed[1], whole) < unsaid - _CLEAR_GAIN:
                    log.warning(
                        "%s: the text's times are out of step, and gave only its order", shown_name(name)
                    )
                    passages, passed = untimed
        elif utterances:
            passed = [Omission(name, utterances[0].start, max(u.end for u in utterances), NO_TEXT)]
        else:
            passed = [Omission(name, s.start, s.end, NO_SPEECH, s.text) for s in texts[name]]
        transcripts.append(Transcript(name, data.recordings[name], data.seconds[name], passages))
        omissions += passed
        progress.advance()
    return transcripts, omissions
