"""Features as Kaldi archives, through a cache keyed by the samples, the front end and its precision."""

import hashlib
import logging
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import groupby
from pathlib import Path

import kaldi_native_io as kio
import numpy as np

from cribless.audio.augment import Augmentation
from cribless.audio.reading import SAMPLE_RATE, read_spans
from cribless.audio.segment import MIN_SECONDS
from cribless.data.datadir import DataDir, Utterance
from cribless.data.wav_scp import open_source
from cribless.errors import InputError
from cribless.features.batches import Extractor, batched
from cribless.features.frontend import FrontEnd
from cribless.features.store import FeatureStore
from cribless.files import atomic, cache_dir
from cribless.progress import Progress
from cribless.text.textfile import write_table

log = logging.getLogger(__name__)

_DIGEST_BYTES = 32
_AHEAD = 300 * SAMPLE_RATE  # This many samples are read at a time, so that like lengths can be batched.


def _read_entry(path: Path) -> bytes:
    """Its matrix; or nothing, if it is missing or damaged."""
    try:
        entry = path.read_bytes()
    except FileNotFoundError:
        return b""
    matrix = entry[_DIGEST_BYTES:]
    if entry[:_DIGEST_BYTES] == hashlib.sha256(matrix).digest():
        return matrix
    log.warning("%s is damaged, and is computed again", path)
    return b""


def _compressed(features: np.ndarray, scratch: Path) -> bytes:
    """The bytes of a compressed Kaldi matrix. The library compresses only into a file, which is `scratch`."""
    try:
        with kio.CompressedMatrixWriter(f"ark:{scratch}") as writer:
            writer.write("x", features, kio.CompressionMethod.kAutomaticMethod)
        matrix = scratch.read_bytes().removeprefix(b"x ")
    except RuntimeError:
        matrix = b""
    if len(matrix) < features.size:  # It does not always report a full disk.
        raise InputError(f"Cannot write to {scratch.parent}. Free some space on its disk.")
    return matrix


_loaded: dict[str, Extractor] = {}  # The last one, by its front end and its precision.


class FeatureCache:
    """One front end's features in the user's cache, by the digest of their samples.

    An entry is a SHA-256 checksum, and then one compressed Kaldi matrix.
    """

    def __init__(
        self, front_end: FrontEnd, root: Path | None = None, extract: Extractor | None = None
    ) -> None:
        """`root` replaces the user's cache, and `extract` is the front end, if it is loaded already."""
        self._given = extract
        self._front_end = front_end = front_end.pinned()
        options = sorted(front_end.options.items())
        identity = repr(
            (front_end.encoder, front_end.layer, options, front_end.revision, front_end.precision())
        )
        identity += front_end.tuning
        self._folder = (
            (root or cache_dir()) / "features-v1" / hashlib.sha256(identity.encode()).hexdigest()[:16]
        )
        self.computed = 0

    @cached_property
    def _extract(self) -> Extractor:
        key = self._folder.name
        if not self._given and key not in _loaded:
            _loaded.clear()
            _loaded[key] = self._front_end.extractor()
        return self._given or _loaded[key]

    def _path(self, samples: np.ndarray) -> Path:
        key = hashlib.sha256(samples.tobytes()).hexdigest()
        return self._folder / key[:2] / key[2:32]

    def _store(self, path: Path, features: np.ndarray) -> bytes:
        with atomic(path) as scratch:
            matrix = _compressed(features, scratch)
            scratch.write_bytes(hashlib.sha256(matrix).digest() + matrix)
        self.computed += 1
        return matrix

    def get_many(self, pieces: Sequence[np.ndarray]) -> list[bytes]:
        """Each piece's features as the bytes of a Kaldi matrix. Missing ones are computed and stored."""
        paths = list(map(self._path, pieces))
        found = list(map(_read_entry, paths))
        if missing := [n for n, matrix in enumerate(found) if not matrix]:
            for n, features in zip(missing, self._extract.many([pieces[n] for n in missing]), strict=True):
                found[n] = self._store(paths[n], features)
        return found


def utterance_samples(data: DataDir, utterances: Sequence[Utterance]) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each utterance's name and 16 kHz samples, decoding each recording once."""
    in_order = sorted(utterances, key=lambda u: (u.recording, u.start))
    for recording, members in groupby(in_order, key=lambda u: u.recording):
        group = list(members)
        pieces = read_spans(open_source(data.recordings[recording]), [(u.start, u.end) for u in group])
        for utterance, samples in zip(group, pieces, strict=True):
            missing = max(0, round(MIN_SECONDS * SAMPLE_RATE) - len(samples))
            yield utterance.name, np.pad(samples, (0, missing))


def write_features(
    data: DataDir,
    utterances: Sequence[Utterance],
    cache: FeatureCache,
    ark: Path,
    augmentation: Augmentation | None = None,
    known: Mapping[str, str] | None = None,
) -> None:
    """Write the utterances' features to the archive `ark`, and its index to the `.scp` beside it.

    The archive has copies of the cache's entries, so the cache can be emptied at any time. For the
    utterances in `known`, the index points where that says.
    """
    index = {u.name: known[u.name] for u in utterances if known and u.name in known}
    utterances = [u for u in utterances if u.name not in index]

    def matrices() -> Iterator[tuple[str, bytes]]:
        for batch in batched(utterance_samples(data, utterances), lambda item: len(item[1]), _AHEAD):
            pieces = [augmentation.applied(*item) if augmentation else item[1] for item in batch]
            yield from zip((name for name, _ in batch), cache.get_many(pieces), strict=True)

    index |= _write_archive(ark, matrices(), len(utterances), len(data.utterances))
    write_table(ark.with_suffix(".scp"), index)
    log.info("%d utterances: %d computed, the rest from the cache", len(index), cache.computed)


def write_from_below(below: FeatureStore, names: Sequence[str], front_end: FrontEnd, ark: Path) -> None:
    """Do what `write_features` does, from the features of a lower layer, so that only the top is computed.

    The cache gets none of them: those of a round of tuning are never needed again.
    """
    extract = front_end.extractor(first=below.front_end.layer)

    def matrices(scratch: Path) -> Iterator[tuple[str, bytes]]:
        for batch in batched(names, below.frames, _AHEAD / SAMPLE_RATE / front_end.frame_shift):
            for name, features in zip(batch, extract.many(list(map(below.raw, batch))), strict=True):
                yield name, _compressed(features, scratch)

    with tempfile.TemporaryDirectory() as folder:
        index = _write_archive(ark, matrices(Path(folder, "matrix")), len(names), len(below.data.utterances))
    write_table(ark.with_suffix(".scp"), index)


def _write_archive(ark: Path, matrices: Iterable[tuple[str, bytes]], count: int, of: int) -> dict[str, str]:
    """Write `count` matrices, of a step that has `of` in all, and return where each lies."""
    index, progress = {}, Progress(count, count / max(1, of))
    with atomic(ark) as scratch, scratch.open("wb") as archive:
        for name, matrix in matrices:
            archive.write(f"{name} ".encode())
            index[name] = f"{ark.absolute()}:{archive.tell()}"
            archive.write(matrix)
            progress.advance()
            if progress.done % 200 == 0:
                log.info("%d of %d utterances", progress.done, count)
    return index
