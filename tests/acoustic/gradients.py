"""Saves the gradients of some batches, whether or not torchrun has started it."""

import sys
from functools import partial

import numpy as np
import torch

from cribless.acoustic import distributed
from cribless.acoustic.lfmmi import lfmmi_loss
from cribless.acoustic.network import Shape, Tdnnf
from cribless.acoustic.train import Example, Step
from cribless.decoding.supervision import TrainingGraphs, linear_acceptor, unit_bigram
from cribless.features.device import best_device

# The second batch leaves a process idle, and the third has an utterance too short for its labels.
BATCHES = [[90, 40, 300, 75, 500], [60], [3, 80, 70]]


def gradients():
    random = np.random.default_rng(0)
    torch.manual_seed(0)
    network, acceptor = Tdnnf(Shape(5, 6, 2, 16, 4)), linear_acceptor([2, 3, 2, 1])
    torch.nn.init.normal_(network.output.weight, std=0.3)
    graphs = TrainingGraphs(unit_bigram([acceptor], 4), 4)
    step = Step(
        network.to(best_device()), partial(lfmmi_loss, denominator=graphs.denominator), 0.02, (0.2, 0.2)
    )
    for lengths in BATCHES:
        members = [Example(n, torch.randn(n, 5).clone, partial(graphs.numerator, acceptor)) for n in lengths]
        network.zero_grad()
        tally = step.backward(members, random)
        yield torch.from_numpy(tally), torch.cat([p.grad.flatten().cpu() for p in network.parameters()])


if __name__ == "__main__":
    torch.cpu._is_avx512_bf16_supported = lambda: False  # Half precision would hide a small error.
    with distributed.process_group():
        found = list(gradients())
        if distributed.is_rank_zero():
            torch.save((distributed.world_size(), found), sys.argv[1])
