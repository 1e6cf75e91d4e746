"""Small copies of the utterances, so that the report plays them anywhere, whatever their format was."""

import base64
import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import av
import numpy as np

from cribless.annotations.tiers import Transcript
from cribless.audio.reading import SAMPLE_RATE, open_source, read_spans
from cribless.audio.segment import Span
from cribless.data.datadir import DataDir
from cribless.errors import InputError
from cribless.files import read_json, write_json
from cribless.parallel import in_parts
from cribless.progress import Progress

SOUND_SECONDS = 3 * 3600  # About 45 MB of the page. What follows plays from the recordings themselves.
_SOUNDS, _VERSION = "sounds.json", 1
_BIT_RATE = 24_000


def _mp3(samples: np.ndarray) -> bytes:
    loud = (samples * min(30.0, 0.9 / max(np.abs(samples).max(initial=0), 1e-9))).astype(np.float32)
    frame, file = av.AudioFrame.from_ndarray(np.pad(loud, (0, 1))[None], "fltp", "mono"), io.BytesIO()
    frame.sample_rate = SAMPLE_RATE
    with av.open(file, "w", "mp3") as container:
        track = container.add_stream(
            "mp3", SAMPLE_RATE, {"compression_level": "7"}, layout="mono", bit_rate=_BIT_RATE
        )
        assert isinstance(track, av.AudioStream)
        container.mux([*track.encode(frame), *track.encode(None)])
    return file.getvalue()


def _key(recording: str, start: float, end: float) -> str:
    return f"{recording} {start:.3f} {end:.3f}"


def _encoded(entry: str, spans: Sequence[Span]) -> Iterator[str]:
    if spans:
        for samples in read_spans(open_source(entry), spans):
            yield base64.b64encode(_mp3(samples)).decode()


def _sounds_of(recordings: Sequence[tuple[str, str, list[Span]]], share: float) -> dict[str, str]:
    sounds, progress = {}, Progress(sum(len(spans) for *_, spans in recordings), share)
    for name, entry, spans in recordings:
        with suppress(InputError):  # The report tries again, and says what is wrong.
            for span, sound in zip(spans, _encoded(entry, spans), strict=True):
                sounds[_key(name, *span)] = sound
                progress.advance()
    return sounds


def make_sounds(data: DataDir, processes: int = 1) -> dict[str, str]:
    """The sounds of the utterances that a report has room for, to give to `passage_sounds`."""
    recordings, seconds = [], 0.0
    for name, utterances in sorted(data.by_recording().items()):
        spans = []
        for u in utterances:
            span = round(u.start, 3), round(min(u.end, data.seconds.get(name, u.end)), 3)
            if (seconds := seconds + span[1] - span[0]) <= SOUND_SECONDS:
                spans.append(span)
        recordings += [(name, data.recordings[name], sorted(spans))] * bool(spans)
    return {key: sound for part in in_parts(_sounds_of, recordings, processes) for key, sound in part.items()}


def write_sounds(folder: Path, sounds: Mapping[str, str]) -> None:
    """Store what `make_sounds` gave as `sounds.json` in `folder`."""
    write_json(folder / _SOUNDS, _VERSION, {"sounds": sounds})


def read_sounds(folder: Path) -> dict[str, str]:
    """Read what `write_sounds` stored."""
    return read_json(folder / _SOUNDS, _VERSION).get("sounds", {})


def passage_sounds(transcript: Transcript, made: Mapping[str, str] | None = None) -> Iterator[str]:
    """Each passage as MP3, in base64. Those that are not among the `made` ones are encoded now."""
    spans = [(passage.start, passage.end) for passage in transcript.passages]
    found = [(made or {}).get(_key(transcript.name, *span)) for span in spans]
    rest = _encoded(transcript.source, [span for span, sound in zip(spans, found, strict=True) if not sound])
    return (sound or next(rest) for sound in found)
