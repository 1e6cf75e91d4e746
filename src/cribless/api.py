"""Transcribing from Python."""

import numbers
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from math import nan
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from cribless.acoustic.frames import FRAME_SHIFT
from cribless.acoustic.model import AcousticModel
from cribless.acoustic.model_folder import KALDI, engine_of
from cribless.acoustic.scorer import open_bundle
from cribless.audio import reading as audio
from cribless.audio.segment import Span, cut, measure
from cribless.confidence.calibration import CALIBRATION, Calibration
from cribless.decoding.ctm import Token
from cribless.errors import InputError
from cribless.features.store import frame_sums, normalised
from cribless.kaldi.decoder import KaldiDecoder
from cribless.kaldi.graph import make_kaldi_graph
from cribless.report.transcripts import placed
from cribless.seq2seq.model import Seq2seqModel, is_seq2seq
from cribless.seq2seq.recogniser import Recogniser


@dataclass(frozen=True)
class Word:
    """Times are in seconds from the recording's start. The confidence is its chance of being right."""

    text: str
    start: float
    end: float
    confidence: float


class Model:
    """A recogniser, from `load_model`. Use it from one thread at a time."""

    def __init__(self, folder: str | PathLike[str]) -> None:
        path = Path(folder)
        model: AcousticModel | Seq2seqModel
        self._recognise: Callable[[Iterable[np.ndarray]], Iterable[list[Token]]]
        if is_seq2seq(path):
            recogniser = Recogniser(path, path / "decode.conf", confidences=(path / CALIBRATION).exists())
            model, self._recognise = recogniser.model, partial(map, recogniser.words)
        elif engine_of(path) == KALDI:
            model, decoder = open_bundle(path)
            graph = Path(tempfile.mkdtemp())
            weakref.finalize(self, shutil.rmtree, graph, ignore_errors=True)
            make_kaldi_graph(path, path, decoder.options.new_word_penalty, graph)
            kaldi, shift = KaldiDecoder(decoder, path, graph), model.front_end.frame_shift
            self._recognise = lambda pieces: (
                found.tokens for found in kaldi.decode(((str(n), own) for n, own in enumerate(pieces)), shift)
            )
        else:
            model, decoder = open_bundle(path)
            scores = model.scores
            self._recognise = lambda pieces: (
                decoder.decode(scores(own), FRAME_SHIFT).tokens for own in pieces
            )
        self._calibration, self._moments = Calibration.of_model(path), model.moments
        self._extract = model.front_end.extractor()

    def transcribe(
        self, recording: str | PathLike[str] | ArrayLike, sample_rate: int | None = None, *, vad: bool = True
    ) -> list[Word]:
        """The words of an audio file of any length; or of an array of samples, given with its sample rate.

        An array has floats from -1 to 1, or integers; of two axes, the shorter is the channels.
        With `vad` false, the recording keeps all its sound, and not only its speech.
        """
        if isinstance(recording, str | PathLike):
            path = Path(recording)
            spans = cut(measure(audio.stream(path), vad))
            return list(self._words(spans, audio.read_spans(path, spans)))
        if not isinstance(sample_rate, numbers.Real) or not 1000 <= sample_rate <= 1_000_000:
            raise InputError("An array needs its sample rate in hertz, as in transcribe(samples, 16000).")
        samples = audio.from_array(np.asarray(recording), sample_rate)
        spans = cut(measure([samples], vad))
        edges = np.round(np.multiply(spans, audio.SAMPLE_RATE)).astype(int)
        return list(self._words(spans, (samples[first:last] for first, last in edges)))

    def _words(self, spans: list[Span], pieces: Iterable[np.ndarray]) -> Iterator[Word]:
        # Normalising needs all the features first. They wait on disk, so that memory stays flat.
        with tempfile.TemporaryFile() as store:
            sums = np.zeros(1)
            for features in map(self._extract, pieces):
                np.save(store, features)
                sums = sums + frame_sums(features)
            store.seek(0)
            found = self._recognise(normalised(np.load(store), sums, self._moments) for _ in spans)
            for (start, end), tokens in zip(spans, found, strict=True):
                for t in placed(self._calibration.applied(tokens), start, end):
                    yield Word(t.text, t.start, t.end, nan if t.confidence is None else t.confidence)


def load_model(folder: str | PathLike[str]) -> Model:
    """Open the folder `model` of a work directory. Raises InputError if it is damaged, or too new."""
    return Model(folder)
