"""Small copies of the utterances, so that the report plays them anywhere, whatever their format was."""

import base64
import io
from collections.abc import Iterator

import av
import numpy as np

from cribless.annotations.tiers import Transcript
from cribless.audio.reading import SAMPLE_RATE, open_source, read_spans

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


def passage_sounds(transcript: Transcript) -> Iterator[str]:
    """Each passage as MP3, in base64."""
    if transcript.passages:
        spans = [(passage.start, passage.end) for passage in transcript.passages]
        for samples in read_spans(open_source(transcript.source), spans):
            yield base64.b64encode(_mp3(samples)).decode()
