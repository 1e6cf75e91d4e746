"""The lattice-free MMI objective (Povey et al., 2016), over whole utterances as in flat-start training."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import torch

from cribless.acoustic import kernel
from cribless.decoding.arcs import Arcs
from cribless.features.threads import Task, results

Span = tuple[int, int]  # An utterance's first frame in a packed batch, and the one after its last.
_LIMIT = 30.0  # Outputs are clamped to this, as in Kaldi, to keep a frame's total weight far from underflow.


def forward_backward(
    graphs: Sequence[Arcs], likelihoods: torch.Tensor, spans: Sequence[Span]
) -> tuple[torch.Tensor, torch.Tensor]:
    """Run forward-backward over each utterance's graph, on the processor.

    `likelihoods` is (frames, outputs) for a packed batch, and not in logarithms. Returns each utterance's log
    total weight, (utterances,), and the outputs' posteriors, (frames, outputs).
    """
    heard = likelihoods.numpy()
    occupancy = np.zeros_like(heard)

    def one(graph: Arcs, span: Span) -> float:
        return kernel.forward_backward(graph, heard[span[0] : span[1]], occupancy[span[0] : span[1]])

    totals = results([Task(partial(one, *pair), alone=True) for pair in zip(graphs, spans, strict=True)])
    return torch.tensor(totals, dtype=torch.float64), torch.from_numpy(occupancy)


def _likelihoods(outputs: torch.Tensor) -> torch.Tensor:
    """They are on the processor, wherever the network is: they are few, and a frame waits for the last."""
    return outputs.detach().cpu().double().clamp_(-_LIMIT, _LIMIT).exp_()


def _beside(values: torch.Tensor, outputs: torch.Tensor) -> torch.Tensor:
    """`values` in the type and on the device of `outputs`. Apple's GPUs take no double precision."""
    return values.to(outputs.dtype).to(outputs.device)


def log_totals(outputs: torch.Tensor, spans: Sequence[Span], graph: Arcs) -> torch.Tensor:
    """Each utterance's log total weight in `graph`, (utterances,). It has a gradient for `outputs`.

    `outputs` is the network's pseudo-log-likelihoods for a packed batch, (frames, outputs).
    """
    totals, occupancy = forward_backward([graph] * len(spans), _likelihoods(outputs), spans)
    by_frame = (outputs * _beside(occupancy, outputs)).sum(dim=1)
    linear = torch.stack([by_frame[begin:end].sum() for begin, end in spans])
    return _beside(totals, outputs) + (linear - linear.detach())


def lfmmi_loss(
    outputs: torch.Tensor, spans: Sequence[Span], numerators: Sequence[Arcs], denominator: Arcs
) -> tuple[torch.Tensor, list[bool]]:
    """The LF-MMI loss in nats, summed over a batch, and for each utterance whether it counted.

    An utterance's loss is the log total weight of the denominator less that of its numerator. `outputs` is
    the network's pseudo-log-likelihoods, (frames, outputs), and `spans` has each utterance's rows. An
    utterance does not count if its numerator has no path with its number of frames.
    """
    likelihoods = _likelihoods(outputs)
    wanted, wanted_occupancy = forward_backward(numerators, likelihoods, spans)
    rivals, rival_occupancy = forward_backward([denominator] * len(spans), likelihoods, spans)
    counted = wanted.isfinite() & rivals.isfinite()
    gradient = rival_occupancy - wanted_occupancy
    for (begin, end), fits in zip(spans, counted.tolist(), strict=True):
        if not fits:
            gradient[begin:end] = 0.0
    linear = (outputs * _beside(gradient, outputs)).sum()
    return _beside((rivals - wanted)[counted].sum(), outputs) + (linear - linear.detach()), counted.tolist()
