"""LF-MMI on several kinds of label at once: they share the lower layers, and each has its own outputs."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pywrapfst as fst
import torch

from cribless.acoustic.fit import example_of
from cribless.acoustic.lfmmi import Span, lfmmi_loss
from cribless.acoustic.model import AcousticModel
from cribless.acoustic.options import TrainOptions
from cribless.acoustic.spool import spool
from cribless.acoustic.train import train
from cribless.decoding.arcs import Arcs
from cribless.decoding.supervision import Supervision, TrainingGraphs, unit_bigram
from cribless.decoding.topology import num_outputs
from cribless.features.store import FeatureStore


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
    network, examples = model.network.with_new_output(edges[-1]), []
    with spool(scratch) as put:
        for name in stores[0].names_among({name for task in tasks for name in task.acceptors}):
            numerators = [
                own.numerator(task.acceptors[name]) if name in task.acceptors else None
                for own, task in zip(graphs, tasks, strict=True)
            ]
            examples.append(example_of(model, stores, name, put(numerators)))
        denominators = [(part, own.denominator) for part, own in zip(columns, graphs, strict=True)]
        objective = partial(multitask_loss, denominators=denominators)
        train(network, examples, objective, model.front_end.frame_shift, options)
    trained: list[tuple[AcousticModel, fst.Fst]] = []
    for task, part, bigram in zip(tasks, columns, bigrams, strict=True):
        own_network = network.with_new_output(part.stop - part.start)
        own_network.output.load_state_dict({key: t[part] for key, t in network.output.state_dict().items()})
        trained.append((replace(model, units=task.units, network=own_network), bigram))
    return trained
