"""Reading the features of a data directory, normalised by speaker."""

from pathlib import Path

import kaldi_native_io as kio
import numpy as np

from cribless.data.datadir import read_data_dir
from cribless.data.textfile import read_table, write_table
from cribless.errors import InputError
from cribless.features.frontend import FrontEnd
from cribless.files import atomic

_PRIOR_FRAMES = 200


def _read_matrix(location: str) -> np.ndarray:
    try:
        return np.array(kio.FloatMatrix.read(location).numpy())
    except RuntimeError:
        raise InputError(f"Cannot read features at {location}. Run the feature stage again.") from None


def index_features(folder: Path, jobs: int) -> None:
    """Join the jobs' lists into `feats.scp`, and sum each speaker's frames and squares into `cmvn.npy`."""
    index: dict[str, str] = {}
    for job in range(1, jobs + 1):
        index |= read_table(folder / f"feats.{job}.scp")

    def moments(name: str) -> np.ndarray:
        frames = _read_matrix(index[name]).astype(np.float64)
        return np.stack([np.full(frames.shape[1], len(frames)), frames.sum(axis=0), (frames**2).sum(axis=0)])

    speakers = sorted(read_data_dir(folder).by_speaker().items())
    with atomic(folder / "cmvn.npy") as scratch, scratch.open("wb") as file:
        np.save(file, np.array([sum(map(moments, names)) for _, names in speakers]))
    write_table(folder / "feats.scp", index)


class FeatureStore:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.data, self.front_end = read_data_dir(folder), FrontEnd.load(folder)
        self._index = read_table(folder / "feats.scp")
        if not self.data.utterances:
            return
        counts, sums, squares = np.load(folder / "cmvn.npy").swapaxes(0, 1)
        self._frames = counts[:, 0]
        self._moments = np.stack([sums / counts, squares / counts - (sums / counts) ** 2], axis=1)
        speakers = sorted(self.data.by_speaker().items())
        self._row = {name: row for row, (_, names) in enumerate(speakers) for name in names}

    def pooled_moments(self) -> np.ndarray:
        """The mean, and the variance within a speaker, over all the speech: (2, dimension)."""
        return np.average(self._moments, axis=0, weights=self._frames).astype(np.float32)

    def read(self, name: str, prior: np.ndarray) -> np.ndarray:
        """Zero mean and unit variance for each speaker. One with little speech leans on `prior`."""
        row = self._row[name]
        trust = self._frames[row] / (self._frames[row] + _PRIOR_FRAMES)
        mean, variance = (trust * self._moments[row] + (1 - trust) * prior).astype(np.float32)
        return (_read_matrix(self._index[name]) - mean) / np.sqrt(np.maximum(variance, 1e-8))
