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
        self._moments = np.load(folder / "cmvn.npy")
        speakers = sorted(self.data.by_speaker().items())
        self._row = {name: row for row, (_, names) in enumerate(speakers) for name in names}

    def pooled_moments(self) -> np.ndarray:
        """The mean and the mean square over all speakers, (2, dimension)."""
        total = self._moments.sum(axis=0)
        return (total[1:] / total[0]).astype(np.float32)

    def read(self, name: str, prior: np.ndarray) -> np.ndarray:
        """Zero mean and unit variance for each speaker. One with little speech leans on the `prior` moments."""
        own = self._moments[self._row[name]]
        mean, square = (own[1:] + _PRIOR_FRAMES * prior) / (own[0] + _PRIOR_FRAMES)
        deviation = np.sqrt(np.maximum(square - mean**2, 1e-8))
        return (_read_matrix(self._index[name]) - mean.astype(np.float32)) / deviation.astype(np.float32)
