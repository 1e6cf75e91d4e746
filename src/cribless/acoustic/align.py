"""Aligning supervision with the audio: for frame targets, and to learn a context tree."""

from collections.abc import Iterator

import numpy as np
import pywrapfst as fst

from cribless.acoustic import kernel
from cribless.acoustic.frames import centres
from cribless.acoustic.model import AcousticModel
from cribless.acoustic.targets import Posteriors
from cribless.decoding.arcs import to_tables
from cribless.decoding.beam_kernel import Settings
from cribless.decoding.search import BeamSearch
from cribless.decoding.supervision import Supervision, emitting_graph
from cribless.decoding.topology import expand, graph_labels, label_outputs
from cribless.features.store import FeatureStore

_BEAMS = (20.0, 1e6)  # The second is for an utterance on which the first finds no path.
_FLOOR = 30.0  # No output scores lower than its frame's best by more, lest every path underflow.
_NEGLIGIBLE = 0.01


class FrameAligner:
    """Aligns an acceptor with a network's scores, (frames, outputs). If no path fits, the result is None."""

    def __init__(self, num_labels: int, tree: np.ndarray | None) -> None:
        self._num_labels, self.columns = num_labels, label_outputs(num_labels, tree)
        self._searches = [BeamSearch(self.columns, Settings(beam, 1 << 30, 0.0, -1, 0.0)) for beam in _BEAMS]

    def best_labels(self, acceptor: fst.Fst, scores: np.ndarray) -> np.ndarray | None:
        """The graph label of each frame on the best path, (frames,)."""
        graph = to_tables(expand(acceptor, self._num_labels).arcsort("ilabel"))
        costs = (scores.max(axis=1, keepdims=True) - scores).astype(np.float32)
        for search in self._searches if len(graph.arcs) else ():
            path, is_complete, _ = search.run(graph, costs)
            if is_complete and len(labels := path["input"][path["input"] > 0]) == len(scores):
                return labels
        return None

    def one_hot(self, labels: np.ndarray) -> Posteriors:
        """Turn a path's graph labels, (frames,), into sparse posteriors, (frames, outputs)."""
        entries = np.ones(len(labels), np.float32), self.columns[labels], np.arange(len(labels) + 1)
        return Posteriors(entries, shape=(len(labels), self.columns.max() + 1))

    def unit_posteriors(self, posteriors: Posteriors) -> np.ndarray:
        """Sum posteriors, (frames, outputs), over each unit's outputs, to give (frames, units)."""
        owner = np.zeros((posteriors.shape[1], self._num_labels))
        owner[self.columns[1:], graph_labels(self._num_labels).unit[1:]] = 1.0
        return posteriors @ owner

    def posteriors(self, acceptor: fst.Fst, scores: np.ndarray, soft: bool) -> Posteriors | None:
        """Sparse posteriors, (frames, outputs): over all paths if `soft`, or else of the best one."""
        if not soft:
            return None if (labels := self.best_labels(acceptor, scores)) is None else self.one_hot(labels)
        graph = emitting_graph(acceptor, self._num_labels)
        relative = (scores - scores.max(axis=1, keepdims=True)).astype(np.float64)
        occupancy = np.zeros(scores.shape)
        graph = graph._replace(label=self.columns[graph.label] + 1)
        if not np.isfinite(kernel.forward_backward(graph, np.exp(relative.clip(-_FLOOR)), occupancy)):
            return None
        occupancy[occupancy < np.minimum(_NEGLIGIBLE, occupancy.max(axis=1, keepdims=True))] = 0.0
        return Posteriors((occupancy / occupancy.sum(axis=1, keepdims=True)).astype(np.float32))


def aligned_frames(
    model: AcousticModel, store: FeatureStore, supervision: Supervision
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each utterance that fits its labels: the likeliest graph label of each frame, and its features."""
    names = [u.name for u in store.data.utterances if u.name in supervision.acceptors]
    columns = label_outputs(len(model.units), model.tree)
    for name, scores in zip(names, model.outputs(store, names), strict=True):
        graph = emitting_graph(supervision.acceptors[name], len(model.units))
        used, renumbered = np.unique(graph.label, return_inverse=True)
        likelihoods = np.exp(np.ascontiguousarray(scores[:, columns[used]], np.float64))
        occupancy = np.zeros_like(likelihoods)
        graph = graph._replace(label=renumbered.astype(np.int32) + 1)
        if np.isfinite(kernel.forward_backward(graph, likelihoods, occupancy)):
            features = store.read(name, model.moments)
            frames = centres(len(scores), store.front_end.frame_shift).clip(max=len(features) - 1)
            yield used[occupancy.argmax(axis=1)], features[frames]
