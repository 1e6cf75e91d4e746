"""From a feature directory and its supervision to a trained model."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pywrapfst as fst
import torch

from cribless.acoustic.cross_entropy import cross_entropy_loss
from cribless.acoustic.lfmmi import lfmmi_loss
from cribless.acoustic.model import AcousticModel
from cribless.acoustic.network import Shape, Tdnnf
from cribless.acoustic.options import TrainOptions
from cribless.acoustic.spool import spool
from cribless.acoustic.step import Example, Objective
from cribless.acoustic.targets import Targets, occupancies, transition_scores
from cribless.acoustic.train import train
from cribless.decoding.arcs import Arcs
from cribless.decoding.supervision import Supervision, TrainingGraphs, scaled_bigram, unit_bigram
from cribless.decoding.topology import label_outputs
from cribless.errors import InputError
from cribless.features.store import FeatureStore

log = logging.getLogger(__name__)

# Trains a network on examples, given their objective and its denominator graph.
Trainer = Callable[[Tdnnf, Sequence[Example], Objective, Arcs], None]

_HELD_BYTES = 1e9  # Features of at most this size, in half precision, stay in memory between epochs.
_LEAST_PRIOR = 2e-4  # Without a floor, dividing by the priors would favour outputs that were hardly trained.


def _outputs(units: list[str], tree: np.ndarray | None) -> int:
    return int(label_outputs(len(units), tree).max()) + 1


def new_model(
    store: FeatureStore,
    units: list[str],
    size: tuple[int, int, int],
    seed: int,
    tree: np.ndarray | None = None,
) -> AcousticModel:
    """A model with random weights, for the features of `store`.

    `size` is the number of layers, their width and their bottleneck. `tree` is as in `AcousticModel`.
    """
    if size[2] > size[1]:
        raise InputError(f"A bottleneck of {size[2]} is wider than its layer. Lower it, or raise --width.")
    torch.manual_seed(seed)
    moments = store.pooled_moments()
    network = Tdnnf(Shape(moments.shape[1], _outputs(units, tree), *size))
    return AcousticModel(store.front_end, units, network, moments, tree=tree)


def transferred_model(
    store: FeatureStore,
    units: list[str],
    source: AcousticModel,
    seed: int,
    tree: np.ndarray | None = None,
    more_layers: int = 0,
) -> AcousticModel:
    """A model with the lower layers of `source`, `more_layers` new ones, and a new output layer for `units`.

    If `source` has another front end than `store`, only its sizes are taken, and the weights are random.
    """
    if not source.front_end.fits(store.front_end):
        log.warning("The source model has another front end, so its layers cannot be used. Starting afresh.")
        shape = source.network.shape
        return new_model(
            store, units, (shape.layers + more_layers, shape.width, shape.bottleneck), seed, tree
        )
    torch.manual_seed(seed)
    network = source.network.with_new_output(_outputs(units, tree), more_layers)
    return AcousticModel(store.front_end, units, network, store.pooled_moments(), tree=tree)


def example_of(
    model: AcousticModel, stores: Sequence[FeatureStore], name: str, labels: Callable[[], Any]
) -> Example:
    """The training example for the utterance `name` of the first store.

    The other stores hold augmented copies of it. `labels` fetches what the objective reads.
    """

    def reader(store: FeatureStore) -> Callable[[], torch.Tensor]:
        def features() -> torch.Tensor:
            return torch.from_numpy(store.read(name, model.moments)).half()

        return cache(features) if 2 * store.size * len(stores) <= _HELD_BYTES else features

    own, *copies = (Example(store.frames(name), reader(store), labels) for store in stores)
    return replace(own, copies=tuple(copies))


def fit(
    model: AcousticModel,
    store: FeatureStore,
    supervision: Supervision,
    options: TrainOptions,
    repeats: Mapping[str, int] | None = None,
    denominator: fst.Fst | None = None,
    scratch: Path | None = None,
    trainer: Trainer | None = None,
    copies: Sequence[FeatureStore] = (),
    numerator_scale: float = 1.0,
) -> fst.Fst:
    """Train `model` in place by LF-MMI, and return the denominator's bigram.

    An epoch has each utterance once, or as often as `repeats` says. The bigram is estimated from the
    acceptors, unless they were composed with one already: that is `denominator`. The numerators wait in the
    folder `scratch`, so that memory does not grow with the speech. A `trainer` may add an objective.
    `copies` hold the features of the same utterances, augmented.

    `numerator_scale` scales the bigram's costs in the numerators, which matters only where an acceptor offers
    a choice. The whole bigram favours the shorter path, so self-training's labels shrink. With none of it
    they grow, and drift towards rare pairs of letters, which the network scores highly to offset the
    denominator.
    """
    names, labels = store.names_among(supervision.acceptors), len(model.units)
    bigram = denominator or unit_bigram((supervision.acceptors[name] for name in names), labels)
    graphs = TrainingGraphs(bigram, labels, model.tree, scaled_bigram(bigram, numerator_scale))
    numerator = graphs.numerator if denominator is None else graphs.emitting
    objective, examples = partial(lfmmi_loss, denominator=graphs.denominator), []
    with spool(scratch) as put:
        for name in names:
            example = example_of(model, [store, *copies], name, put(numerator(supervision.acceptors[name])))
            examples += [example] * (repeats or {}).get(name, 1)
        if trainer:
            trainer(model.network, examples, objective, graphs.denominator)
        else:
            train(model.network, examples, objective, store.front_end.frame_shift, options)
    return bigram


def fit_frames(
    model: AcousticModel, parts: Sequence[tuple[FeatureStore, Targets, int]], options: TrainOptions
) -> None:
    """Train `model` in place by cross-entropy. An epoch has each part so many times.

    The outputs then lose their priors and gain the HMMs' transitions, so that they decode as a hybrid's do.
    """
    examples = []
    for store, targets, times in parts:
        store.check_front_end(model.front_end)
        names = store.names_among(targets.posteriors)
        fetch = targets.posteriors.__getitem__
        examples += [example_of(model, [store], name, partial(fetch, name)) for name in names] * times
    train(model.network, examples, cross_entropy_loss, model.front_end.frame_shift, options)
    counts = occupancies(example.labels() for example in examples)
    priors = np.maximum(counts / counts.sum(), _LEAST_PRIOR)
    offsets = transition_scores(counts, len(model.units), model.tree) - np.log(priors)
    with torch.no_grad():
        model.network.output.bias.add_(torch.from_numpy(offsets).to(model.network.output.bias))
