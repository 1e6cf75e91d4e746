"""From a feature directory and its supervision to a trained model."""

import logging
import pickle
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pywrapfst as fst
import torch

from cribless.acoustic.lfmmi import Span, lfmmi_loss
from cribless.acoustic.model import AcousticModel
from cribless.acoustic.network import Shape, Tdnnf
from cribless.acoustic.options import TrainOptions
from cribless.acoustic.targets import Posteriors, Targets, occupancies, transition_scores
from cribless.acoustic.train import Example, Objective, seeded, train
from cribless.decoding.arcs import Arcs
from cribless.decoding.supervision import Supervision, TrainingGraphs, scaled_bigram, unit_bigram
from cribless.decoding.topology import label_outputs, num_outputs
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
    moments = store.pooled_moments()
    with seeded(seed):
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
    with seeded(seed):
        network = source.network.with_new_output(_outputs(units, tree), more_layers)
    return AcousticModel(store.front_end, units, network, store.pooled_moments(), tree=tree)


@contextmanager
def _spool(folder: Path | None) -> Iterator[Callable[[Any], Callable[[], Any]]]:
    """Give a function that writes a value to disk, and returns another that reads it back.

    The values lie in a temporary file in `folder`, which goes when the block ends.
    """

    def put(value: Any) -> Callable[[], Any]:
        def fetch() -> Any:
            file.seek(offset)
            return pickle.load(file)

        offset = file.seek(0, 2)
        pickle.dump(value, file)
        return fetch

    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            yield put
    except OSError as error:  # A full disk names no file.
        error.filename = error.filename or str(folder or tempfile.gettempdir())
        raise


def _example_of(
    model: AcousticModel, stores: Sequence[FeatureStore], name: str, labels: Callable[[], Any]
) -> Example:
    """The training example for the utterance `name` of the first store.

    The other stores hold augmented copies of it. `labels` fetches what the objective reads.
    """

    def reader(store: FeatureStore) -> Callable[[], torch.Tensor]:
        def features() -> torch.Tensor:
            return torch.from_numpy(store.read(name, model.moments)).half()

        return cache(features) if 2 * store.size * len(stores) <= _HELD_BYTES else features

    own, *copies = (Example(store.frames(name), reader(store), labels, name=name) for store in stores)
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
    with _spool(scratch) as put:
        for name in names:
            example = _example_of(model, [store, *copies], name, put(numerator(supervision.acceptors[name])))
            examples += [example] * (repeats or {}).get(name, 1)
        if trainer:
            trainer(model.network, examples, objective, graphs.denominator)
        else:
            train(model.network, examples, objective, store.front_end.frame_shift, options)
    return bigram


def cross_entropy_loss(
    outputs: torch.Tensor, spans: Sequence[Span], targets: Sequence[Posteriors]
) -> tuple[torch.Tensor, list[bool]]:
    """The frames' summed cross-entropy (Hasegawa-Johnson et al., equation 17). Every utterance counts."""
    wanted = torch.zeros(outputs.shape)
    for (begin, end), posteriors in zip(spans, targets, strict=True):
        if posteriors.shape[0] != end - begin:
            raise InputError("The targets and the features differ in length. Align these features again.")
        wanted[begin:end] = torch.from_numpy(posteriors.toarray())
    return -(wanted.to(outputs.device) * outputs.log_softmax(dim=1)).sum(), [True] * len(spans)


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
        examples += [_example_of(model, [store], name, partial(fetch, name)) for name in names] * times
    train(model.network, examples, cross_entropy_loss, model.front_end.frame_shift, options)
    counts = occupancies(example.labels() for example in examples)
    priors = np.maximum(counts / counts.sum(), _LEAST_PRIOR)
    offsets = transition_scores(counts, len(model.units), model.tree) - np.log(priors)
    with torch.no_grad():
        model.network.output.bias.add_(torch.from_numpy(offsets).to(model.network.output.bias))


def multitask_loss(
    outputs: torch.Tensor,
    spans: Sequence[Span],
    numerators: Sequence[Sequence[Arcs | None]],
    denominators: Sequence[tuple[slice, Arcs]],
) -> tuple[torch.Tensor, list[bool]]:
    """The tasks' mean LF-MMI loss, and for each utterance whether it counted in any.

    Each task has its columns of `outputs` and its denominator. An utterance has a numerator for each task,
    or None where it has no label of that kind.
    """
    total, counted = outputs.new_zeros(()), np.zeros(len(spans), bool)
    for task, (columns, denominator) in enumerate(denominators):
        graphs = {n: graph for n, own in enumerate(numerators) if (graph := own[task]) is not None}
        if graphs:
            own_outputs = outputs[:, columns].contiguous()
            loss, fits = lfmmi_loss(own_outputs, [spans[n] for n in graphs], [*graphs.values()], denominator)
            total = total + loss
            counted[list(graphs)] |= fits
    return total / len(denominators), counted.tolist()


def fit_tasks(
    model: AcousticModel,
    stores: Sequence[FeatureStore],
    tasks: Sequence[Supervision],
    options: TrainOptions,
    scratch: Path | None = None,
) -> list[tuple[AcousticModel, fst.Fst]]:
    """For each task, a model that starts from the lower layers of `model`, and its denominator's bigram.

    `stores` are the speech's features, and then those of its augmented copies.
    """
    bigrams = [unit_bigram(task.acceptors.values(), len(task.units)) for task in tasks]
    graphs = [TrainingGraphs(bigram, len(task.units)) for bigram, task in zip(bigrams, tasks, strict=True)]
    edges = np.cumsum([0, *(num_outputs(len(task.units)) for task in tasks)]).tolist()
    columns = list(map(slice, edges, edges[1:]))
    with seeded(options.seed):
        network, examples = model.network.with_new_output(edges[-1]), []
    with _spool(scratch) as put:
        for name in stores[0].names_among({name for task in tasks for name in task.acceptors}):
            numerators = [
                own.numerator(task.acceptors[name]) if name in task.acceptors else None
                for own, task in zip(graphs, tasks, strict=True)
            ]
            examples.append(_example_of(model, stores, name, put(numerators)))
        denominators = [(part, own.denominator) for part, own in zip(columns, graphs, strict=True)]
        objective = partial(multitask_loss, denominators=denominators)
        train(network, examples, objective, model.front_end.frame_shift, options)
    trained: list[tuple[AcousticModel, fst.Fst]] = []
    for task, part, bigram in zip(tasks, columns, bigrams, strict=True):
        weights = {n: t[part] if n.startswith("output.") else t for n, t in network.state_dict().items()}
        own_network = Tdnnf.with_weights(replace(network.shape, outputs=part.stop - part.start), weights)
        trained.append((replace(model, units=task.units, network=own_network), bigram))
    return trained
