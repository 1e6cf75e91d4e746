"""From a feature directory and its supervision to a trained model."""

import logging
from collections.abc import Mapping

import numpy as np
import pywrapfst as fst
import torch

from cribless.acoustic.model import AcousticModel
from cribless.acoustic.network import Shape, Tdnnf
from cribless.acoustic.train import Example, TrainOptions, train
from cribless.decoding.supervision import Supervision, TrainingGraphs, unit_bigram
from cribless.decoding.topology import label_outputs
from cribless.errors import InputError
from cribless.features.store import FeatureStore

log = logging.getLogger(__name__)


def _outputs(units: list[str], tree: np.ndarray | None) -> int:
    return int(label_outputs(len(units), tree).max()) + 1


def new_model(
    store: FeatureStore,
    units: list[str],
    size: tuple[int, int, int],
    seed: int,
    tree: np.ndarray | None = None,
) -> AcousticModel:
    """`size` is the layers, their width and their bottleneck."""
    if size[2] > size[1]:
        raise InputError(f"A bottleneck of {size[2]} is wider than its layer. Lower it, or raise --width.")
    torch.manual_seed(seed)
    moments = store.pooled_moments()
    network = Tdnnf(Shape(moments.shape[1], _outputs(units, tree), *size))
    return AcousticModel(store.front_end, units, network, moments, tree=tree)


def transferred_model(
    store: FeatureStore, units: list[str], source: AcousticModel, seed: int, tree: np.ndarray | None = None
) -> AcousticModel:
    """The lower layers of `source` under a new output layer; on other features, only its size."""
    if source.front_end != store.front_end:
        log.warning("The source model has another front end, so its layers cannot be used. Starting afresh.")
        shape = source.network.shape
        return new_model(store, units, (shape.layers, shape.width, shape.bottleneck), seed, tree)
    network = source.network.with_new_output(_outputs(units, tree))
    return AcousticModel(store.front_end, units, network, store.pooled_moments(), tree=tree)


def fit(
    model: AcousticModel,
    store: FeatureStore,
    supervision: Supervision,
    options: TrainOptions,
    repeats: Mapping[str, int] | None = None,
) -> fst.Fst:
    """Train `model` in place, and return the denominator's bigram.

    An epoch has each utterance once, or as often as `repeats` says.
    """
    names = [u.name for u in store.data.utterances if u.name in supervision.acceptors]
    if not names:
        raise InputError(f"No utterance of {store.folder} has supervision. Make both from the same data.")
    log.info(
        "Training on the %d of %d utterances that have supervision", len(names), len(store.data.utterances)
    )
    bigram = unit_bigram((supervision.acceptors[name] for name in names), len(model.units))
    graphs = TrainingGraphs(bigram, len(model.units), model.tree)
    examples = [
        Example(
            torch.from_numpy(store.read(name, model.moments)).half(),
            graphs.numerator(supervision.acceptors[name]),
        )
        for name in names
    ]
    examples = [
        e for name, e in zip(names, examples, strict=True) for _ in range((repeats or {}).get(name, 1))
    ]
    train(model.network, examples, graphs.denominator, store.front_end.frame_shift, options)
    return bigram
