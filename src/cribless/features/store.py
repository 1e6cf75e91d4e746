"""Reading the features of a data directory, normalised by speaker."""

import logging
import re
from collections.abc import Container
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import kaldi_native_io as kio
import numpy as np

from cribless.data.datadir import DataDir, read_data_dir
from cribless.errors import InputError
from cribless.features.frontend import FrontEnd
from cribless.files import atomic
from cribless.text.textfile import read_table, write_table

log = logging.getLogger(__name__)

_PRIOR_FRAMES = 200
_COMPRESSED = re.compile(rb"\0BCM[23]? .{8}(.{4})", re.DOTALL)  # The least value, the range, and the rows.


def _read_matrix(location: str) -> np.ndarray:
    if "|" in (location.strip()[:1], location.rstrip("0123456789:,[] \t")[-1:]):  # Kaldi would run it.
        raise InputError(
            f"feats.scp has the command '{location}'. Make the features with steps/make_features.sh."
        )
    try:
        return np.array(kio.FloatMatrix.read(location).numpy())
    except RuntimeError:
        raise InputError(f"Cannot read features at {location}. Run the feature stage again.") from None


def frame_sums(features: np.ndarray) -> np.ndarray:
    """The number of frames, their sum and the sum of their squares: (3, dimension)."""
    frames = features.astype(np.float64)
    return np.stack([np.full(frames.shape[1], len(frames)), frames.sum(axis=0), (frames**2).sum(axis=0)])


def _moments(sums: np.ndarray) -> np.ndarray:
    mean, square = sums[1:] / sums[0]
    return np.stack([mean, square - mean**2])


def mean_and_deviation(sums: np.ndarray, prior: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those of a speaker's features, from their `frame_sums`.

    For a speaker with little speech, they lean on `prior`, (2, dimension): a mean and a variance.
    """
    trust = sums[0, 0] / (sums[0, 0] + _PRIOR_FRAMES)
    mean, variance = (trust * _moments(sums) + (1 - trust) * prior).astype(np.float32)
    return mean, np.sqrt(np.maximum(variance, 1e-8))


def normalised(features: np.ndarray, sums: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """Give `features`, (frames, dimension), zero mean and unit variance, by `mean_and_deviation`."""
    mean, deviation = mean_and_deviation(sums, prior)
    return (features - mean) / deviation


def index_features(folder: Path, jobs: int) -> None:
    """Join the jobs' lists into `feats.scp`, and sum each speaker's frames and squares into `cmvn.npy`."""
    index: dict[str, str] = {}
    for job in range(1, jobs + 1):
        index |= read_table(folder / f"feats.{job}.scp")

    def moments(name: str) -> np.ndarray:
        return frame_sums(_read_matrix(index[name]))

    speakers = sorted(read_data_dir(folder).by_speaker().items())
    with atomic(folder / "cmvn.npy") as scratch, scratch.open("wb") as file:
        np.save(file, np.array([sum(map(moments, names)) for _, names in speakers]))
    write_table(folder / "feats.scp", index)


def _speech(data: DataDir) -> list[tuple[str, str, float, float]]:
    return [(u.name, u.recording, u.start, u.end) for u in data.utterances]


class FeatureStore:
    """A folder of steps/make_features.sh: a data directory with its features, which stay on disk."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.data, self.front_end = read_data_dir(folder), FrontEnd.load(folder)
        self._index = read_table(folder / "feats.scp")
        if not self.data.utterances:
            return
        self._sums = np.load(folder / "cmvn.npy")
        speakers = sorted(self.data.by_speaker().items())
        self._row = {name: row for row, (_, names) in enumerate(speakers) for name in names}

    def check_front_end(self, of_model: FrontEnd) -> None:
        """Raise InputError unless these features come from a model's front end."""
        if not self.front_end.fits(of_model):
            raise InputError(
                f"The features in {self.folder} are not those that the model was trained on. "
                "Make them with steps/make_features.sh --like <model>."
            )

    def check_copy_of(self, original: "FeatureStore") -> None:
        """Raise InputError unless `original` has the same utterances and front end."""
        if not self.front_end.fits(original.front_end) or self._index.keys() != original._index.keys():
            raise InputError(
                f"{self.folder} is no copy of {original.folder}: its utterances or its front end differ. "
                f"Make it from the same data directory, with steps/make_features.sh --like {original.folder}."
            )

    def check_lies_below(self, front_end: FrontEnd, data: DataDir) -> None:
        """Raise InputError unless these are features of `data`, from a lower layer of `front_end`."""
        layers = front_end.layer - self.front_end.layer
        if (
            layers < 1
            or not self.front_end.fits(front_end.below(layers))
            or _speech(self.data) != _speech(data)
        ):
            raise InputError(
                f"{self.folder} does not hold the same speech from a lower layer of the same encoder. Make "
                "it with steps/make_features.sh --like <model> --without-top <layers>."
            )

    def locations_of(self, data: DataDir) -> dict[str, str]:
        """Where the features lie, for each utterance of `data` whose stretch of audio is here too."""
        here = {
            (self.data.recordings[u.recording], u.start, u.end): self._index[u.name]
            for u in self.data.utterances
        }
        found = {u.name: here.get((data.recordings[u.recording], u.start, u.end)) for u in data.utterances}
        return {name: location for name, location in found.items() if location}

    def names_among(self, labelled: Container[str]) -> list[str]:
        """The names of the utterances that are in `labelled`. Raises InputError if there are none."""
        names = [u.name for u in self.data.utterances if u.name in labelled]
        if not names:
            raise InputError(f"No utterance of {self.folder} has supervision. Make both from the same data.")
        log.info("Training on the %d of %d utterances that have supervision", len(names), len(self._index))
        return names

    @cached_property
    def size(self) -> int:
        """The number of values in all the features."""
        return int(self._sums[:, 0].sum())

    def pooled_moments(self) -> np.ndarray:
        """The mean, and the variance within a speaker, over all the speech: (2, dimension)."""
        by_speaker = list(map(_moments, self._sums))
        return np.average(by_speaker, axis=0, weights=self._sums[:, 0, 0]).astype(np.float32)

    def frames(self, name: str) -> int:
        """An utterance's number of frames. Of a compressed matrix, only the header is read."""
        path, _, offset = self._index[name].rpartition(":")
        with suppress(OSError, ValueError), Path(path).open("rb") as archive:
            archive.seek(int(offset))
            if header := _COMPRESSED.match(archive.read(32)):
                return int.from_bytes(header[1], "little")
        return len(_read_matrix(self._index[name]))

    def raw(self, name: str) -> np.ndarray:
        """An utterance's features as its front end gave them, (frames, dimension)."""
        return _read_matrix(self._index[name])

    def speaker_sums(self, name: str) -> np.ndarray:
        """The `frame_sums` of all the speech of an utterance's speaker."""
        sums: np.ndarray = self._sums[self._row[name]]
        return sums

    def read(self, name: str, prior: np.ndarray) -> np.ndarray:
        """An utterance's features, (frames, dimension), normalised by speaker as `normalised` describes."""
        return normalised(self.raw(name), self.speaker_sums(name), prior)
