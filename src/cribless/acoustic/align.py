"""Aligning supervision with the audio, to learn a context tree."""

from collections.abc import Iterator

import numpy as np

from cribless.acoustic import kernel
from cribless.acoustic.batch import centres
from cribless.acoustic.model import AcousticModel
from cribless.decoding.supervision import Supervision, emitting_graph
from cribless.decoding.topology import label_outputs
from cribless.features.store import FeatureStore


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
