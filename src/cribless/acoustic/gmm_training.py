"""Training a GMM-HMM, and adapting one (Hasegawa-Johnson et al., sections 3.1 to 3.3)."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pywrapfst as fst
import scipy

from cribless.acoustic import mixtures
from cribless.acoustic.align import FrameAligner
from cribless.acoustic.gmm import GmmModel, spliced
from cribless.acoustic.model import AcousticModel
from cribless.acoustic.targets import Posteriors, occupancies, transition_scores
from cribless.acoustic.tree import gather, grow
from cribless.decoding.supervision import Supervision
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.progress import Progress

log = logging.getLogger(__name__)

Frames = Mapping[str, np.ndarray]
Aligned = Mapping[str, Posteriors]
_DIMENSION = 40
_REALIGN_EVERY = 4
_BLOCK = 200  # Utterances.
_RIDGE = 1e-3


def _checked(found: Mapping[str, np.ndarray | Posteriors | None]) -> dict:
    fitting = {name: path for name, path in found.items() if path is not None}
    if not fitting:
        raise InputError("No utterance fits its labels. Check that the labels belong to this audio.")
    log.info("Aligned %d utterances; %d do not fit their labels", len(fitting), len(found) - len(fitting))
    return fitting


def _align(model: GmmModel, frames: Frames, acceptors: Mapping[str, fst.Fst], soft: bool) -> Aligned:
    aligner = FrameAligner(len(model.units), model.tree)
    return _checked({n: aligner.posteriors(acceptors[n], model.scores(x), soft) for n, x in frames.items()})


def _pairs(frames: Frames, aligned: Aligned) -> Iterator[tuple[np.ndarray, Posteriors]]:
    return ((frames[name], posteriors) for name, posteriors in aligned.items())


def _reestimated(model: GmmModel, frames: Frames, aligned: Aligned) -> GmmModel:
    transitions = transition_scores(occupancies(aligned.values()), len(model.units), model.tree)
    return replace(
        model, mixtures=mixtures.ml_update(model.mixtures, _pairs(frames, aligned)), transitions=transitions
    )


def _discriminants(wide: Frames, aligned: Aligned) -> np.ndarray:
    """LDA, with the outputs as its classes."""
    names, scatter, sums = list(aligned), np.zeros(()), np.zeros(())
    for first in range(0, len(names), _BLOCK):
        block = names[first : first + _BLOCK]
        frames = np.concatenate([wide[name] for name in block]).astype(np.float32)
        scatter = scatter + (frames.T @ frames).astype(np.float64)
        sums = sums + (scipy.sparse.vstack([aligned[name] for name in block]).T @ frames).astype(np.float64)
    counts = occupancies(aligned.values())
    between = sums.T @ (sums / np.maximum(counts, 1)[:, None]) / counts.sum()  # The features' mean is 0.
    within = scatter / counts.sum() - between + _RIDGE * np.eye(len(between))
    return scipy.linalg.eigh(between, within)[1][:, -_DIMENSION:].astype(np.float32)


def train_gmm(
    aligner: AcousticModel | GmmModel,
    store: FeatureStore,
    supervision: Supervision,
    size: tuple[int, int],
    iterations: int,
    seed: int,
) -> GmmModel:
    """From another model's alignments: a context tree, LDA, and Viterbi training of growing mixtures.

    `size` is the tree's leaves and the Gaussians. Gaussians that start flat seldom find the phones in speech
    with echoes, where a network trained by LF-MMI does.
    """
    moments, labels, names = (
        store.pooled_moments(),
        len(aligner.units),
        store.names_among(supervision.acceptors),
    )
    search, scored = (
        FrameAligner(labels, aligner.tree),
        zip(names, aligner.outputs(store, names), strict=True),
    )
    paths = _checked(
        {name: search.best_labels(supervision.acceptors[name], scores) for name, scores in scored}
    )
    wide = {n: spliced(store.read(n, moments), store.front_end.frame_shift).astype(np.float16) for n in paths}
    transform = _discriminants(wide, {name: search.one_hot(path) for name, path in paths.items()})
    tree = grow(
        gather(((path, wide[name] @ transform) for name, path in paths.items()), labels), labels, size[0]
    )
    search = FrameAligner(labels, tree)
    aligned: Aligned = {name: search.one_hot(path) for name, path in paths.items()}
    transform, outputs = _discriminants(wide, aligned), search.columns.max() + 1
    frames = {name: wide.pop(name) @ transform for name in paths}
    flat = mixtures.single_gaussians(np.concatenate(list(frames.values())), outputs)
    model = GmmModel(store.front_end, aligner.units, flat, moments, transform, np.zeros(outputs), tree)
    random, progress = np.random.default_rng(seed), Progress(iterations)
    for number in range(iterations):
        if number and number % _REALIGN_EVERY == 0:
            aligned = _align(model, frames, supervision.acceptors, soft=False)
        total = round(size[1] * min(1.0, number / (0.7 * iterations)))
        grown = mixtures.grown(model.mixtures, occupancies(aligned.values()), total, random)
        model = _reestimated(replace(model, mixtures=grown), frames, aligned)
        progress.advance()
    return model


def adapt_gmm(
    prior: GmmModel, store: FeatureStore, supervision: Supervision, method: str, iterations: int, tau: float
) -> GmmModel:
    """`ml` is EM over all paths; `viterbi` takes the best one; `map` is EM that leans on `prior` by `tau`."""
    frames = {name: prior.frames_of(store, name) for name in store.names_among(supervision.acceptors)}
    model, progress = prior, Progress(iterations)
    for number in range(iterations):
        if number % _REALIGN_EVERY == 0:
            aligned = _align(model, frames, supervision.acceptors, soft=method != "viterbi")
        if method == "map":
            updated = mixtures.map_update(model.mixtures, _pairs(frames, aligned), prior.mixtures, tau)
            model = replace(model, mixtures=updated)
        else:
            model = _reestimated(model, frames, aligned)
        progress.advance()
    return model
