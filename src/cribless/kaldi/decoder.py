"""Decoding with nnet3-latgen-faster, and reading words, times and confidences from its lattices.

The lattices are not determinised. That would keep one path for each sequence of words, and so one spelling
of each unknown word, where self-training and the confidences need them all.
"""

import gzip
import logging
import mmap
import shutil
import struct
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from cribless.acoustic.frames import FRAME_SHIFT
from cribless.acoustic.model import AcousticModel
from cribless.confidence.word_kernel import best_path
from cribless.decoding.decoder import Decoder, Hypothesis
from cribless.decoding.lattice import Lattice
from cribless.decoding.options import GRAPH
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.files import atomic
from cribless.kaldi import programs
from cribless.kaldi.hmm import Hmm
from cribless.kaldi.lattice_kernel import split_states
from cribless.kaldi.nnet import SUBSAMPLING, input_rows, matrix_entry

log = logging.getLogger(__name__)

_TYPES = b"\x06\0\0\0vector\x08\0\0\0lattice4"
_HEADER = struct.Struct(
    f"<i{len(_TYPES)}siiQqqq"
)  # It ends in the start, and the numbers of states and arcs.
_CHUNK = 150  # The input frames that the network takes at once. Each shorter length is compiled anew.
_NOTHING = Hypothesis([], np.zeros(0, np.int32), None)


def _read_lattices(path: Path) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """The name, states and arcs of each lattice in a binary archive, as `split_states` gives them."""
    with path.open("rb") as file:
        raw, place = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), 0
    while place < len(raw):
        header = raw.find(b" ", place) + 1
        _, types, *_, states, _ = _HEADER.unpack_from(raw, header)
        body = header + _HEADER.size
        heads, arcs, size = split_states(np.frombuffer(raw, np.int32, (len(raw) - body) // 4, body), states)
        if types != _TYPES or size < 0:
            raise InputError(f"Kaldi's lattices in {path.parent} are cut off. Free some space on that disk.")
        yield raw[place : header - 1].decode(), heads, arcs
        place = body + 4 * size


class KaldiDecoder:
    """Kaldi's search over the `graph` of `make_kaldi_graph`, for the Kaldi model in the folder `model`.

    `decoder`, of the graph that it was made from, gives the options and turns paths into timed words.
    """

    def __init__(self, decoder: Decoder, model: Path, graph: Path) -> None:
        self._decoder, self._model, self._graph = decoder, model / "final.mdl", graph / GRAPH
        self._hmm = Hmm.read(model / "tree", self._model)
        self._labels = self._hmm.labels()

    def decode(
        self, utterances: Iterable[tuple[str, np.ndarray]], shift: float, lattices: Path | None = None
    ) -> Iterator[Hypothesis]:
        """Decode named utterances' normalised features, (frames, dimension), `shift` seconds apart.

        Kaldi's lattices are kept in the file `lattices`, compressed, if it is given.
        """
        network = [f"--frame-subsampling-factor={SUBSAMPLING}", f"--frames-per-chunk={_CHUNK}"]
        rows = ((name, input_rows(features, shift)) for name, features in utterances)
        return self._search(["nnet3-latgen-faster", *network], rows, lattices)

    def decode_stored(
        self, store: FeatureStore, names: Iterable[str], lattices: Path | None
    ) -> Iterator[Hypothesis]:
        """As `decode`, for the named utterances of a feature directory."""
        own = AcousticModel.load(self._model.parent)
        store.check_front_end(own.front_end)
        utterances = ((name, store.read(name, own.moments)) for name in names)
        return self.decode(utterances, own.front_end.frame_shift, lattices)

    def decode_scores(
        self, utterances: Iterable[tuple[str, np.ndarray]], lattices: Path | None = None
    ) -> Iterator[Hypothesis]:
        """As `decode`, but from pseudo-log-likelihoods, (frames, outputs), in the order of our outputs."""
        order, rewards = np.argsort(self._hmm.pdfs()), self._rewards()
        rows = ((name, scores[:, order] + rewards) for name, scores in utterances)
        return self._search(["latgen-faster-mapped"], rows, lattices)

    def _rewards(self) -> np.ndarray:
        """What the deletion penalty adds to each pdf's score."""
        rewards, options = np.zeros(len(self._hmm.pdfs())), self._decoder.options
        rewards[self._hmm.entering_pdfs()] = options.deletion_penalty / options.acoustic_scale
        return rewards

    def _search(
        self, program: list[str], rows: Iterable[tuple[str, np.ndarray]], lattices: Path | None
    ) -> Iterator[Hypothesis]:
        options, names, rows = self._decoder.options, [], iter(rows)
        if not (first := next(rows, None)):  # Kaldi fails if it is given nothing.
            return
        search = [
            f"--acoustic-scale={options.acoustic_scale}",
            f"--beam={options.beam}",
            f"--max-active={max(options.max_active, 2)}",
            f"--min-active={min(20, options.max_active)}",
            f"--lattice-beam={options.lattice_beam or options.confidence_beam}",
            "--determinize-lattice=false",
            "--allow-partial=true",
        ]

        def entries() -> Iterator[bytes]:
            for name, matrix in chain([first], rows):
                names.append(name)
                yield matrix_entry(name, matrix)

        if lattices:
            lattices.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".lat", dir=lattices and lattices.parent) as scratch:
            # Kaldi divides each output by its prior, so priors carry the deletion penalty.
            priors = f"[ {' '.join(map(str, np.exp(-self._rewards())))} ]\n".encode()
            folder, adjust = Path(scratch), "nnet3-am-adjust-priors"
            programs.run([adjust, programs.reading(self._model), "-", "final.mdl"], stdin=priors, cwd=folder)
            (folder / GRAPH).symlink_to(self._graph.absolute())
            programs.run(
                [*program, *search, "final.mdl", GRAPH, "ark:-", "ark:lat"], stdin=entries(), cwd=folder
            )
            if lattices:
                _compress(folder / "lat", lattices)
            found = _read_lattices(folder / "lat")
            waiting = next(found, None)
            for name in names:
                if waiting and waiting[0] == name:
                    yield self._hypothesis(*waiting[1:])
                    waiting = next(found, None)
                else:
                    log.warning("Kaldi found no path for %s, so it has no words", name)
                    yield _NOTHING

    def _hypothesis(self, states: np.ndarray, arcs: np.ndarray) -> Hypothesis:
        """Kaldi numbers a lattice's states in topological order, and stores acoustic costs unscaled."""
        scales = np.array([1.0, self._decoder.options.acoustic_scale])
        costs, final = (
            arcs[:, 2:4].view(np.float32).astype(np.float64),
            states[:, :2].view(np.float32) @ scales,
        )
        source, target = np.repeat(np.arange(len(states)), states[:, 2]), arcs[:, 4].astype(np.int64)
        lattice = Lattice(source, target, self._labels[arcs[:, 0]], costs @ scales, final, costs[:, 0].copy())
        path = best_path(source, target, lattice.cost, final)
        kept = lattice if self._decoder.options.lattice_beam else None
        return self._decoder.hypothesis(lattice.label[path], arcs[path, 1], kept, FRAME_SHIFT)


def _compress(source: Path, target: Path) -> None:
    with (
        source.open("rb") as plain,
        atomic(target) as scratch,
        scratch.open("wb") as raw,
        gzip.GzipFile("", "wb", 1, raw, mtime=0) as packed,
    ):
        shutil.copyfileobj(plain, packed, 1 << 20)
