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


def forward_backward_compiled(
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


def forward_backward_tensors(
    graphs: Sequence[Arcs], likelihoods: torch.Tensor, spans: Sequence[Span]
) -> tuple[torch.Tensor, torch.Tensor]:
    """Compute what `forward_backward_compiled` does, in tensor operations for a GPU.

    The utterances' graphs lie side by side, and advance by one frame together.
    """

    def joined(parts: Sequence[np.ndarray]) -> torch.Tensor:
        return torch.from_numpy(np.concatenate(parts)).to(likelihoods.device)

    def totals_of(mass: torch.Tensor) -> torch.Tensor:
        return mass.new_zeros(len(graphs)).index_add_(0, owner, mass)

    def flow(t: int) -> tuple[torch.Tensor, torch.Tensor]:
        """The forward weight along each arc at step t, and the cell of `likelihoods` that it read."""
        cell = first_cell + last_step.clamp(max=t) * width
        mass = torch.nn.functional.threshold(alphas[t], kernel.TINY, 0.0)
        return mass[source] * weight * likelihoods.flatten()[cell] * (t <= last_step), cell

    width, offsets = likelihoods.shape[1], np.cumsum([0, *(len(g.final) for g in graphs)])[:-1]
    owner = joined([np.full(len(g.final), n) for n, g in enumerate(graphs)])
    source = joined([g.sources() + offset for g, offset in zip(graphs, offsets, strict=True)])
    target = joined([g.target + offset for g, offset in zip(graphs, offsets, strict=True)])
    weight, final = joined([g.weight for g in graphs]), joined([g.final for g in graphs])
    begin, end = torch.tensor(spans, device=likelihoods.device).T
    lengths = end - begin
    first_cell = begin[owner[source]] * width + joined([g.label for g in graphs]) - 1
    last_step = lengths[owner[source]] - 1

    alphas = [joined([np.arange(len(g.final)) == g.start for g in graphs]).double()]
    scales = []
    for t in range(int(lengths.max())):
        after = torch.zeros_like(final).index_add_(0, target, flow(t)[0])
        scales.append(torch.where(t < lengths, totals_of(after), 1.0))
        alphas.append(torch.where(t < lengths[owner], (after / scales[t][owner]).nan_to_num(), alphas[t]))
    ending = torch.nn.functional.threshold(totals_of(alphas[-1] * final), kernel.TINY, 0.0)
    posterior = torch.where(ending[owner] > 0, alphas[-1] * final / ending[owner], 0.0)
    occupancy = torch.zeros_like(likelihoods)
    for t in reversed(range(len(scales))):
        mass, cell = flow(t)
        share = mass * torch.where(posterior > 0, posterior / alphas[t + 1] / scales[t][owner], 0.0)[target]
        occupancy.view(-1).index_add_(0, cell, share)
        posterior = torch.where(
            t < lengths[owner], torch.zeros_like(final).index_add_(0, source, share), posterior
        )
    return torch.stack(scales).log().sum(dim=0) + ending.log(), occupancy


def _likelihoods(outputs: torch.Tensor) -> torch.Tensor:
    return outputs.detach().double().clamp_(-_LIMIT, _LIMIT).exp_()


def _passes(
    graphs: Sequence[Arcs], likelihoods: torch.Tensor, spans: Sequence[Span]
) -> tuple[torch.Tensor, torch.Tensor]:
    run = forward_backward_compiled if likelihoods.is_cpu else forward_backward_tensors
    return run(graphs, likelihoods, spans)


def log_totals(outputs: torch.Tensor, spans: Sequence[Span], graph: Arcs) -> torch.Tensor:
    """Each utterance's log total weight in `graph`, (utterances,). It has a gradient for `outputs`.

    `outputs` is the network's pseudo-log-likelihoods for a packed batch, (frames, outputs).
    """
    totals, occupancy = _passes([graph] * len(spans), _likelihoods(outputs), spans)
    by_frame = (outputs * occupancy.to(outputs.dtype)).sum(dim=1)
    linear = torch.stack([by_frame[begin:end].sum() for begin, end in spans])
    return totals.to(outputs.dtype) + (linear - linear.detach())


def lfmmi_loss(
    outputs: torch.Tensor, spans: Sequence[Span], numerators: Sequence[Arcs], denominator: Arcs
) -> tuple[torch.Tensor, list[bool]]:
    """The LF-MMI loss in nats, summed over a batch, and for each utterance whether it counted.

    An utterance's loss is the log total weight of the denominator less that of its numerator. `outputs` is
    the network's pseudo-log-likelihoods, (frames, outputs), and `spans` has each utterance's rows. An
    utterance does not count if its numerator has no path with its number of frames.
    """
    likelihoods = _likelihoods(outputs)
    wanted, wanted_occupancy = _passes(numerators, likelihoods, spans)
    rivals, rival_occupancy = _passes([denominator] * len(spans), likelihoods, spans)
    counted = wanted.isfinite() & rivals.isfinite()
    gradient = rival_occupancy - wanted_occupancy
    for (begin, end), fits in zip(spans, counted.tolist(), strict=True):
        if not fits:
            gradient[begin:end] = 0.0
    linear = (outputs * gradient.to(outputs.dtype)).sum()
    return (rivals - wanted)[counted].sum() + (linear - linear.detach()), counted.tolist()
