"""Clips short enough to write down by ear: the papers cut five seconds into four."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from cribless.audio.reading import SAMPLE_RATE, read_spans, stream, write_wav
from cribless.audio.segment import MAX_SECONDS, cut, measure
from cribless.data.datadir import DataDir, Utterance
from cribless.data.names import piece_name, whole_name
from cribless.data.wav_scp import open_source
from cribless.progress import Progress

_QUIET = SAMPLE_RATE // 25  # Samples over which loudness is taken.
_LEEWAY = 0.2  # Of a clip's length: how far a cut may move to a quiet moment.
_SILENT = 0.02  # Of the utterance's peak. A clip that never passes this is not worth a listener's time.


def clip_edges(samples: np.ndarray, seconds: float) -> list[int]:
    """Near-equal parts that meet where it is quiet."""
    parts = max(1, round(len(samples) / SAMPLE_RATE / seconds))
    energy, edges = np.append(0.0, np.cumsum(samples.astype(np.float64) ** 2)), [0]
    for number in range(1, parts):
        near = np.arange(*(round((number + side * _LEEWAY) * len(samples) / parts) for side in (-1, 1)))
        edges.append(int(near[(energy[near + _QUIET // 2] - energy[near - _QUIET // 2]).argmin()]))
    return [*edges, len(samples)]


def as_first_cut(data: DataDir) -> DataDir:
    """The recordings that the first release cut otherwise, as it cut them for listeners.

    It kept a short recording whole, and did not check the detector's answers in a long one.
    """
    found = DataDir()
    for recording, parts in data.by_recording().items():
        first, seconds = (
            parts[0] if parts else Utterance(recording, recording, "."),
            data.seconds.get(recording),
        )
        name, entry = whole_name(first.name), data.recordings[recording]
        if not seconds or any(whole_name(part.name) != name for part in parts):
            continue  # These are a user's own segments.
        own = [replace(first, name=name, start=0.0, end=seconds)]
        if seconds > MAX_SECONDS:
            spans = cut(measure(stream(open_source(entry)), vad=True, checked=False))
            own = [
                replace(first, name=piece_name(name, a), start=round(a, 3), end=round(b, 3)) for a, b in spans
            ]
        if own != parts:
            found.recordings[recording] = entry
            found.utterances += own
    return found


def cut_clips(data: DataDir, seconds: float, folder: Path | None) -> Iterator[Utterance]:
    """Write `<name>.wav` for each clip, at an even loudness, if there is a folder.

    A name comes from the clip's place and sound. So it tells a listener nothing, lasts when recordings are
    added, and is never that of other audio.
    """
    progress = Progress(len(data.utterances))
    for recording, utterances in data.by_recording().items():
        pieces = read_spans(open_source(data.recordings[recording]), [(u.start, u.end) for u in utterances])
        for u, samples in zip(utterances, pieces, strict=True):
            samples = samples / max(np.abs(samples).max(initial=0), 1e-3)
            for first, last in pairwise(clip_edges(samples, seconds)):
                if np.abs(clip := samples[first:last]).max(initial=0) > _SILENT:
                    name = (
                        "c" + hashlib.sha256(f"{u.name} {first} ".encode() + clip.tobytes()).hexdigest()[:15]
                    )
                    if folder:
                        write_wav(folder / f"{name}.wav", 0.9 * clip)
                    yield Utterance(
                        name, recording, u.speaker, *(u.start + n / SAMPLE_RATE for n in (first, last))
                    )
            progress.advance()
