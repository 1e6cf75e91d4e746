"""Small copies of the utterances, so that the report plays them anywhere, whatever their format was."""

import base64
import gc
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

import av
import numpy as np

from cribless.annotations.tiers import Transcript
from cribless.audio.reading import SAMPLE_RATE, read_spans
from cribless.audio.segment import Span
from cribless.data.datadir import DataDir, Utterance
from cribless.data.wav_scp import open_source
from cribless.errors import InputError
from cribless.files import read_json, write_json
from cribless.parallel import in_parts
from cribless.progress import Progress

SOUND_SECONDS = 3 * 3600  # About 45 MB of the page. What follows plays from the recordings themselves.
_SOUNDS, _VERSION = "sounds.json", 1
_BIT_RATE = 24_000
# Each file that PyAV has closed stays in a cycle with its codec's buffers, whose size Python cannot see.
_CLIPS_BETWEEN_COLLECTIONS, _clips = 200, count(1)


def _mp3(samples: np.ndarray) -> bytes:
    if next(_clips) % _CLIPS_BETWEEN_COLLECTIONS == 0:
        gc.collect()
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


def sound_key(recording: str, start: float, end: float) -> str:
    """The name under which a stretch's sound is kept."""
    return f"{recording} {start:.3f} {end:.3f}"


def renamed_sounds(sounds: Mapping[str, str], names: Mapping[str, str]) -> dict[str, str]:
    """The same sounds, once some recordings have these new names."""
    parts = ((*key.partition(" "), sound) for key, sound in sounds.items())
    return {f"{names.get(name, name)} {times}": sound for name, _, times, sound in parts}


def _encoded(entry: str, spans: Sequence[Span]) -> Iterator[str]:
    if spans:
        for samples in read_spans(open_source(entry), spans):
            yield base64.b64encode(_mp3(samples)).decode()


def _sounds_of(recordings: Sequence[tuple[str, str, list[Span]]], share: float) -> dict[str, str]:
    sounds, progress = {}, Progress(sum(len(spans) for *_, spans in recordings), share)
    for name, entry, spans in recordings:
        with suppress(InputError):  # The report tries again, and says what is wrong.
            for span, sound in zip(spans, _encoded(entry, spans), strict=True):
                sounds[sound_key(name, *span)] = sound
                progress.advance()
    return sounds


def _first_sounds(recordings: Iterable[tuple[str, str, list[Span]]], processes: int) -> dict[str, str]:
    """Encode the spans that a report has room for. A recording is its name, its source and its spans."""
    kept, seconds = [], 0.0
    for name, entry, spans in recordings:
        fitting = [
            (start, end) for start, end in spans if (seconds := seconds + end - start) <= SOUND_SECONDS
        ]
        kept += [(name, entry, sorted(fitting))] * bool(fitting)
    return {key: sound for part in in_parts(_sounds_of, kept, processes) for key, sound in part.items()}


def make_sounds(data: DataDir, processes: int = 1) -> dict[str, str]:
    """The sounds of the utterances that a report has room for, to give to `passage_sounds`."""

    def span(u: Utterance) -> Span:
        return round(u.start, 3), round(min(u.end, data.seconds.get(u.recording, u.end)), 3)

    recordings = sorted(data.by_recording().items())
    return _first_sounds(((n, data.recordings[n], list(map(span, own))) for n, own in recordings), processes)


def make_passage_sounds(transcripts: Iterable[Transcript], processes: int = 1) -> dict[str, str]:
    """Like `make_sounds`, for transcripts whose passages are not a data directory's utterances."""
    recordings = ((t.name, t.source, [(p.start, p.end) for p in t.passages]) for t in transcripts)
    return _first_sounds(recordings, processes)


def write_sounds(folder: Path, sounds: Mapping[str, str]) -> None:
    """Store what `make_sounds` gave as `sounds.json` in `folder`."""
    write_json(folder / _SOUNDS, _VERSION, {"sounds": sounds})


def read_sounds(folder: Path) -> dict[str, str]:
    """Read what `write_sounds` stored."""
    return read_json(folder / _SOUNDS, _VERSION).get("sounds", {})


def passage_sounds(transcript: Transcript, made: Mapping[str, str] | None = None) -> Iterator[str]:
    """Each passage as MP3, in base64. Those that are not among the `made` ones are encoded now."""
    spans = [(passage.start, passage.end) for passage in transcript.passages]
    found = [(made or {}).get(sound_key(transcript.name, *span)) for span in spans]
    rest = _encoded(transcript.source, [span for span, sound in zip(spans, found, strict=True) if not sound])
    return (sound or next(rest) for sound in found)
