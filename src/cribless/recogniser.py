"""Opening a model of any kind with its search, and recognising speech with it.

The Python API, the commands and their jobs all come through here, and nothing else asks what kind a model is.
"""

import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import numpy as np

from cribless.acoustic.frames import FRAME_SHIFT
from cribless.acoustic.model_folder import (
    CALIBRATION,
    KALDI,
    MODEL,
    SEARCH_OPTIONS,
    SEQ2SEQ,
    check_sums,
    engine_of,
    is_vouched_for,
)
from cribless.acoustic.scorer import load_scorer
from cribless.decoding.decoder import Decoder, Hypothesis
from cribless.decoding.options import SearchOptions
from cribless.environment import recipes
from cribless.errors import InputError
from cribless.features.device import best_device
from cribless.features.store import FeatureStore
from cribless.kaldi import programs
from cribless.progress import Progress

if TYPE_CHECKING:
    from cribless.crowd.evidence import Evidence


class Recogniser(Protocol):
    """A model with its search. `decoder` is the search over a graph, which an encoder-decoder lacks."""

    @property
    def decoder(self) -> Decoder | None: ...

    def recognise(
        self, store: FeatureStore, names: Sequence[str], share: float = 1.0
    ) -> Iterator[Hypothesis]:
        """Each named utterance's best path. They are this `share` of the step whose progress is shown."""


class GraphRecogniser:
    """An acoustic model, searched over a graph by our own decoder; or by Kaldi's, given Kaldi's graph.

    Listeners' `evidence` is added to the model's scores, and Kaldi keeps its own in `kaldi_lattices`, if
    those are set.
    """

    def __init__(
        self, model: Path, graph: Path, config: Path, confidences: bool, lattices: bool = True
    ) -> None:
        """Without `lattices`, the search keeps none, whatever its options say."""
        self._folder, self.scorer, options = model, load_scorer(model), SearchOptions.read(config)
        options = options if lattices else replace(options, lattice_beam=0.0)
        self.decoder = Decoder(graph, options, self.scorer.tree, confidences)
        self.decoder.check_units(self.scorer.units, model)
        self.kaldi_graph: Path | None = None
        self.kaldi_lattices: Path | None = None
        self.evidence: Evidence | None = None

    def _scores(
        self, store: FeatureStore, names: Sequence[str], counted: Iterable[str]
    ) -> Iterator[np.ndarray]:
        for name, outputs in zip(names, self.scorer.outputs(store, counted), strict=True):
            yield self.evidence.added_to(name, outputs) if self.evidence else outputs

    def recognise(
        self, store: FeatureStore, names: Sequence[str], share: float = 1.0
    ) -> Iterator[Hypothesis]:
        counted = Progress(len(names), share).over(names)
        if not self.kaldi_graph:
            return (self.decoder.decode(own, FRAME_SHIFT) for own in self._scores(store, names, counted))
        from cribless.kaldi.decoder import KaldiDecoder

        kaldi = KaldiDecoder(self.decoder, self._folder, self.kaldi_graph)
        if self.evidence:
            scores = self._scores(store, names, counted)
            return kaldi.decode_scores(zip(names, scores, strict=True), self.kaldi_lattices)
        return kaldi.decode_stored(store, counted, self.kaldi_lattices)


class _LetterRecogniser:
    """An encoder-decoder."""

    decoder = None

    def __init__(self, model: Path, config: Path, lm: Path | None, confidences: bool) -> None:
        from cribless.seq2seq.recogniser import Recogniser

        self._own = Recogniser(model, config, lm, confidences)

    def recognise(
        self, store: FeatureStore, names: Sequence[str], share: float = 1.0
    ) -> Iterator[Hypothesis]:
        store.check_front_end(self._own.model.front_end)
        for name in Progress(len(names), share).over(names):
            words = self._own.words(store.read(name, self._own.model.moments))
            yield Hypothesis(words, np.zeros(0, np.int32), None)


def _is_seq2seq(model: Path) -> bool:
    return (model / SEQ2SEQ).is_file()


def is_kaldis(model: Path) -> bool:
    """Whether Kaldi trained the model, and so decodes with it."""
    return engine_of(model) == KALDI


def has_confidences(model: Path) -> bool:
    """Whether its words get any. The shipped map is for lattices, so an encoder-decoder needs its own."""
    return not _is_seq2seq(model) or (model / CALIBRATION).exists()


def search_options(model: Path) -> Path:
    """The file of the model's own search options; or, if it has none, of the usual ones for its kind."""
    usual = "egs/seq2seq/conf/decode_baseline.conf" if _is_seq2seq(model) else "conf/decode.conf"
    return model / SEARCH_OPTIONS if (model / SEARCH_OPTIONS).is_file() else recipes() / usual


def load_recogniser(
    model: Path, graph: Path, config: Path, confidences: bool, lm: Path | None = None
) -> Recogniser:
    """Open a model of any kind. An encoder-decoder takes no `graph`, and only it takes an `lm`."""
    if _is_seq2seq(model):
        return _LetterRecogniser(model, config, lm, confidences)
    return GraphRecogniser(model, graph, config, confidences)


def check_model(folder: Path) -> None:
    """Raise InputError unless a model folder is whole, and can be used here. It is loaded only if need be."""
    if not _is_seq2seq(folder) and not (folder / MODEL).is_file():
        raise InputError(
            f"{folder} is not a model: it has no {MODEL}. Give the folder 'model' in a work directory."
        )
    if not is_vouched_for(folder):
        load_recogniser(folder, folder, folder / SEARCH_OPTIONS, has_confidences(folder))
        check_sums(folder)
    best_device()
    if is_kaldis(folder):
        programs.require("nnet3-latgen-faster")


def open_model(folder: Path) -> Recogniser:
    """Check and load a model folder, with its own graph and options, to recognise in this process."""
    check_model(folder)
    recogniser = load_recogniser(folder, folder, folder / SEARCH_OPTIONS, has_confidences(folder))
    if isinstance(recogniser, GraphRecogniser) and is_kaldis(folder):
        from cribless.kaldi.graph import make_kaldi_graph

        recogniser.kaldi_graph = Path(tempfile.mkdtemp())
        weakref.finalize(recogniser, shutil.rmtree, recogniser.kaldi_graph, ignore_errors=True)
        make_kaldi_graph(folder, folder, recogniser.decoder.options.new_word_penalty, recogniser.kaldi_graph)
    return recogniser


def check_aligns(folder: Path) -> None:
    """Raise InputError if the model is of a kind that cannot time a transcript."""
    if _is_seq2seq(folder):
        raise InputError(f"{folder} is an encoder-decoder, which cannot align. Give a model from run.sh.")
