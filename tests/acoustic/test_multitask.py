from collections import Counter

import numpy as np
import torch

from cribless.acoustic.fit import multitask_loss
from cribless.acoustic.lfmmi import lfmmi_loss
from cribless.acoustic.options import TrainOptions
from cribless.acoustic.train import Example, plan
from cribless.decoding.supervision import TrainingGraphs, linear_acceptor, unit_bigram


def task(labels, said):
    acceptors = [sequence and linear_acceptor(sequence) for sequence in said]
    graphs = TrainingGraphs(unit_bigram([a for a in acceptors if a is not None], labels), labels)
    return [None if a is None else graphs.numerator(a) for a in acceptors], graphs.denominator


def test_each_task_trains_only_its_own_outputs_and_utterances():
    torch.manual_seed(0)
    outputs, spans = torch.randn(24, 14, requires_grad=True), [(0, 8), (9, 17), (18, 20)]
    too_long = [2, 3, 2, 3, 1]
    first, first_rivals = task(4, [[2, 3, 1], [3, 1], too_long])
    second, second_rivals = task(5, [None, [4, 2, 1], None])
    loss, counted = multitask_loss(
        outputs,
        spans,
        list(zip(first, second, strict=True)),
        [(slice(0, 6), first_rivals), (slice(6, 14), second_rivals)],
    )
    (gradient,) = torch.autograd.grad(loss, outputs)
    alone = [
        lfmmi_loss(outputs[begin:end, columns].contiguous(), [(0, 8)], [numerator], rivals)[0]
        for (begin, end), columns, numerator, rivals in [
            (spans[0], slice(0, 6), first[0], first_rivals),
            (spans[1], slice(0, 6), first[1], first_rivals),
            (spans[1], slice(6, 14), second[1], second_rivals),
        ]
    ]
    torch.testing.assert_close(loss, sum(alone) / 2)
    torch.testing.assert_close(gradient, torch.autograd.grad(sum(alone) / 2, outputs)[0])
    assert counted == [True, True, False] and not gradient[:8, 6:].any() and gradient[9:17, 6:].any()


def test_an_utterance_and_its_copies_take_turns():
    def version(name, copies=()):
        return Example(100, None, lambda: name, tuple(copies))

    examples = [version((n, 0), [version((n, 1)), version((n, 2))]) for n in range(60)]
    epochs = plan(examples, 0.01, TrainOptions(3, 0.1, 0, 0, 0, 1.0), np.random.default_rng(0))
    heard = [[example.labels() for batch in epoch for example in batch] for epoch in epochs]
    assert len(heard) == 3 and len({*heard[0], *heard[1], *heard[2]}) == 180
    for epoch in heard:
        assert sorted(n for n, _ in epoch) == list(range(60))
        assert Counter(copy for _, copy in epoch) == {0: 20, 1: 20, 2: 20}
