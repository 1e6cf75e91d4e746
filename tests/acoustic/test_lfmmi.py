import itertools
import math

import numpy as np
import pytest
import pywrapfst as fst
import torch
from helpers import total_weight

from cribless.acoustic.lfmmi import forward_backward, lfmmi_loss
from cribless.decoding.supervision import TrainingGraphs, linear_acceptor, scaled_bigram, unit_bigram

LABELS, OUTPUTS = 4, 6  # Epsilon, the boundary, and two letters.


def lattice():
    """Weighted alternatives, with an epsilon and a cycle."""
    graph = fst.VectorFst()
    graph.add_states(4)
    for source, label, cost, target in [
        (0, 2, 0.3, 1),
        (0, 3, 1.1, 1),
        (0, 0, 2, 1),
        (1, 3, 0.7, 1),
        (1, 2, 0.9, 2),
    ]:
        graph.add_arc(source, fst.Arc(label, label, cost, target))
    graph.add_arc(2, fst.Arc(1, 1, 0.0, 3))
    return graph.set_start(0).set_final(3, 0.2)


@pytest.fixture(scope="module")
def graphs():
    return TrainingGraphs(unit_bigram([linear_acceptor([2, 3, 1]), lattice()], LABELS), LABELS)


def random_outputs(frames, seed):
    return (
        torch.randn(frames, OUTPUTS, dtype=torch.float64, generator=torch.Generator().manual_seed(seed)) * 2
    )


def every_path(graph, outputs):
    """The log total weight, with each path written out."""

    def paths(state, t):
        if t == len(outputs):
            return [outputs.new_tensor(math.log(graph.final[state]))] if graph.final[state] else []
        return [
            math.log(graph.weight[arc]) + outputs[t, graph.label[arc] - 1] + rest
            for arc in range(graph.first[state], graph.first[state + 1])
            for rest in paths(graph.target[arc], t + 1)
        ]

    return torch.stack(paths(graph.start, 0)).logsumexp(0)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "supervision", [linear_acceptor([2, 3, 1]), lattice()], ids=["transcript", "lattice"]
)
def test_loss_and_gradient_equal_brute_force_and_autograd(graphs, supervision, seed):
    outputs, numerator = random_outputs(4, seed).requires_grad_(), graphs.numerator(supervision)
    expected = every_path(graphs.denominator, outputs) - every_path(numerator, outputs)
    loss, counted = lfmmi_loss(outputs, [(0, 4)], [numerator], graphs.denominator)
    assert counted == [True]
    torch.testing.assert_close(loss, expected)
    torch.testing.assert_close(torch.autograd.grad(loss, outputs), torch.autograd.grad(expected, outputs))


def test_a_numerator_holds_exactly_the_alignments_of_its_transcript(graphs):
    numerator = graphs.numerator(linear_acceptor([2, 3, 1]))
    accepted = set()
    for columns in itertools.product(range(OUTPUTS), repeat=3):
        heard = torch.eye(OUTPUTS, dtype=torch.float64)[list(columns)]
        if forward_backward([numerator], heard, [(0, 3)])[0].isfinite():
            accepted.add(columns)
    # Silence is outputs 0 and 1, the first letter 2 and 3, the second 4 and 5.
    assert accepted == {(0, 2, 4), (2, 3, 4), (2, 4, 5), (2, 4, 0)}


def test_a_scaled_bigram_charges_each_sentence_that_share_of_its_cost():
    bigram = unit_bigram(map(linear_acceptor, [[2, 3, 1], [3, 2, 3, 1]]), LABELS)
    for sentence in map(linear_acceptor, ([2, 3, 1], [2, 2, 1, 3, 1])):
        whole, part = (total_weight(fst.compose(sentence, b)) for b in (bigram, scaled_bigram(bigram, 0.3)))
        assert whole < -0.1 and part == pytest.approx(0.3 * whole, abs=1e-4)


def test_a_transcript_is_never_likelier_than_all_transcripts(graphs):
    numerator = graphs.numerator(linear_acceptor([2, 1, 3, 1]))
    for seed in range(20):
        assert lfmmi_loss(random_outputs(6, seed) * 3, [(0, 6)], [numerator], graphs.denominator)[0] > 0


def test_an_utterance_too_short_for_its_labels_is_passed_over(graphs):
    outputs = random_outputs(8, 0).requires_grad_()
    numerators = [graphs.numerator(linear_acceptor([2, 3, 2, 3, 1]))] * 2
    loss, counted = lfmmi_loss(outputs, [(0, 2), (3, 8)], numerators, graphs.denominator)
    loss.backward()
    assert counted == [False, True]
    assert loss.isfinite() and not outputs.grad[:3].any() and outputs.grad[3:].any()


def test_a_pass_finds_the_graphs_that_have_no_path(graphs):
    too_long = graphs.numerator(linear_acceptor([2, 3, 2, 3, 1]))
    batch = [
        graphs.numerator(lattice()),
        graphs.denominator,
        too_long,
        too_long,
        graphs.numerator(fst.VectorFst()),
    ]
    spans, heard = [(0, 9), (10, 310), (311, 313), (314, 330), (331, 333)], (random_outputs(335, 1) * 2).exp()
    totals, occupancy = forward_backward(batch, heard, spans)
    assert totals.isfinite().tolist() == [True, True, False, True, False]
    np.testing.assert_allclose(occupancy[10:310].sum(dim=1), 1)
