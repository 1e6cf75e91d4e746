"""Training, transcribing, aligning and searching from Python."""

import numbers
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from math import nan
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cribless.annotations.tiers import Transcript
from cribless.audio import reading
from cribless.confidence.calibration import Calibration
from cribless.data.clips import Clip, cut_utterances, from_clips
from cribless.data.datadir import read_data_dir, write_data_dir
from cribless.errors import InputError
from cribless.features.extract import FeatureCache, write_features
from cribless.features.frontend import FrontEnd
from cribless.features.store import FeatureStore, index_features
from cribless.jobs.options import given_by
from cribless.jobs.options import keywords as keywords_of
from cribless.pipeline import recordings, stages
from cribless.pipeline.batches import load_batches
from cribless.pipeline.options import LAST_STAGE, Options
from cribless.pipeline.search import find
from cribless.recogniser import open_model
from cribless.report.transcripts import assemble
from cribless.spotting.hits import THRESHOLD, Hit

Place = str | PathLike[str]


@dataclass(frozen=True)
class Word:
    """Times are in seconds from the recording's start. The confidence is its chance of being right."""

    text: str
    start: float
    end: float
    confidence: float


def _words(transcript: Transcript) -> list[Word]:
    return [
        Word(w.text, w.start, w.end, nan if w.confidence is None else w.confidence) for w in transcript.words
    ]


class Model:
    """A recogniser, from `load_model` or `train`. Use it from one thread at a time."""

    def __init__(self, folder: Place) -> None:
        self.folder = Path(folder).absolute()
        self._recogniser, self._calibration = open_model(self.folder), Calibration.of_model(self.folder)
        self._front_end = FrontEnd.load(self.folder).pinned()
        self._extract = self._front_end.extractor()

    def transcribe(
        self, recording: Place | ArrayLike, sample_rate: int | None = None, *, vad: bool = True
    ) -> list[Word]:
        """The words of an audio file of any length; or of an array of samples, given with its sample rate.

        An array has floats from -1 to 1, or integers; of two axes, the shorter is the channels. With `vad`
        false, the recording keeps all its sound, and not only its speech. The result is that of `cribless
        transcribe` on the one file.
        """
        with self._features(recording, sample_rate, vad) as store:
            if not store:
                return []
            names = [utterance.name for utterance in store.data.utterances]
            found = zip(names, self._recogniser.recognise(store, names), strict=True)
            (transcript,) = assemble(
                store.data, {name: self._calibration.applied(h.tokens) for name, h in found}, {}
            )
            return _words(transcript)

    @contextmanager
    def _features(
        self, recording: Place | ArrayLike, sample_rate: int | None, vad: bool
    ) -> Iterator[FeatureStore | None]:
        """A recording's features, or None if it has no speech. They wait on disk, so memory stays flat."""
        with TemporaryDirectory() as scratch:
            folder, is_file = Path(scratch), isinstance(recording, str | PathLike)
            given = Path(recording) if isinstance(recording, str | PathLike) else Path("samples.wav")
            audio = folder / f"recording{given.suffix if given.suffix[1:].isalnum() else ''}"
            if is_file:
                audio.symlink_to(given.absolute())  # Its own name may be one that wav.scp cannot hold.
            elif not _write_samples(audio, recording, sample_rate):
                yield None
                return
            found = cut_utterances(from_clips([Clip("recording", audio, "speaker")]), vad)
            if not found.data.recordings:
                raise reading.UnreadableAudio(given, found.skipped["recording"])
            write_data_dir(folder, found.data)
            self._front_end.save(folder)
            cache, data = FeatureCache(self._front_end, folder, self._extract), read_data_dir(folder)
            write_features(data, data.utterances, cache, folder / "feats.1.ark")
            index_features(folder, 1)
            yield FeatureStore(folder) if data.utterances else None


def _write_samples(path: Path, samples: Any, rate: int | None) -> bool:
    """Store an array as a WAV file with no loss, and tell whether it has any samples."""
    from scipy.io import wavfile

    if not isinstance(rate, numbers.Real) or not 1000 <= rate <= 1_000_000:
        raise InputError("An array needs its sample rate in hertz, as in transcribe(samples, 16000).")
    mono = reading.from_array(np.asarray(samples), rate)
    wavfile.write(path, reading.SAMPLE_RATE, mono.astype(np.float32))
    return bool(len(mono))


def load_model(folder: Place) -> Model:
    """Open the folder `model` of a work directory. Raises InputError if it is damaged, or too new."""
    return Model(folder)


def train(
    audio: Place | Sequence[Place],
    text: Place | Sequence[Place],
    work_dir: Place,
    *,
    progress: Callable[[stages.Event], object] | None = None,
    **options: object,
) -> Model:
    """Run the main job, as `cribless run` does, and return its model. The same call again resumes it.

    `options` are the command's, with `_` for `-`, as in `rounds=4` or `config="conf/best.conf"`. `progress`
    gets an `Event` a few times a second, from this thread or another. Run one job at a time in a process.
    """
    given = Options.parsed(given_by(Options, {"audio": audio, "text": text, "work_dir": work_dir, **options}))
    if not given.audio:
        raise InputError("train needs recordings and a text. Give their paths as `audio` and `text`.")
    if given.stop_stage < LAST_STAGE:
        raise InputError(f"train returns a model, which stage {LAST_STAGE} makes. Leave stop_stage out.")
    return Model(stages.run(given, progress or (lambda _: None)) / "model")


def _applied(
    function: Callable[..., None], model: Model | Place, places: Sequence[Place], options: dict[str, object]
) -> dict[str, list[Word]]:
    keywords = keywords_of(function, given_by(function, options))
    with keywords["jobs"].session():
        function(model.folder if isinstance(model, Model) else Path(model), *map(Path, places), **keywords)
    return {
        transcript.name: _words(transcript) for transcript in load_batches(Path(places[-1]))[-1].transcripts
    }


def transcribe(model: Model | Place, audio: Place, out: Place, **options: object) -> dict[str, list[Word]]:
    """Transcribe recordings into the folder `out`, as `cribless transcribe` does, with its options.

    Returns the words of each of these recordings, by its name there.
    """
    return _applied(recordings.transcribe, model, [audio, out], options)


def align(
    model: Model | Place, audio: Place, transcripts: Place, out: Place, **options: object
) -> dict[str, list[Word]]:
    """Time your own transcripts' words into the folder `out`, as `cribless align` does, with its options.

    Returns the words of each of these recordings, by its name there.
    """
    return _applied(recordings.align, model, [audio, transcripts, out], options)


def search(out: Place, terms: str | Iterable[str], *, threshold: float = THRESHOLD) -> list[Hit]:
    """Where a word or phrase, or each of several, is said in a folder of transcripts, best first."""
    return find(Path(out), [terms] if isinstance(terms, str) else list(terms), threshold)
