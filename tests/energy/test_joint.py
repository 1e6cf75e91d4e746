from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import torch

from cribless.acoustic.checkpoint import Checkpoint
from cribless.acoustic.lfmmi import lfmmi_loss, log_totals
from cribless.acoustic.model import write_weights
from cribless.acoustic.network import Shape, Tdnnf
from cribless.acoustic.options import TrainOptions
from cribless.acoustic.train import Example
from cribless.decoding.supervision import TrainingGraphs, linear_acceptor, unit_bigram
from cribless.energy.chunks import from_anywhere
from cribless.energy.joint import Guard, JointTrainer
from cribless.energy.sampler import SamplerOptions
from cribless.errors import InputError

SAID = linear_acceptor([2, 3, 1])
GRAPHS = TrainingGraphs(unit_bigram([SAID], 4), 4)


@pytest.fixture(autouse=True)
def one_thread():
    """With tensors so small, more threads would only wait for each other."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(threads)


def test_the_energy_and_its_gradient_are_those_of_a_plain_forward_pass():
    torch.manual_seed(0)
    graph, outputs = (
        from_anywhere(GRAPHS.denominator),
        torch.randn(9, 6, dtype=torch.float64).requires_grad_(),
    )
    spans, wanted = [(0, 3), (4, 9)], []
    for begin, end in spans:
        mass = torch.eye(len(graph.final), dtype=torch.float64)[graph.start]
        for frame in outputs[begin:end]:
            flow = mass[graph.sources()] * torch.tensor(graph.weight) * frame[graph.label - 1].exp()
            mass = torch.zeros_like(mass).index_add(0, torch.tensor(graph.target), flow)
        wanted.append(mass.sum().log())
    found, weights = log_totals(outputs, spans, graph), torch.tensor([2.0, -1.0], dtype=torch.float64)
    torch.testing.assert_close(found, torch.stack(wanted))
    torch.testing.assert_close(
        *(torch.autograd.grad(t @ weights, outputs) for t in (found, torch.stack(wanted)))
    )


def test_a_chunk_may_begin_inside_a_letter():
    inside = torch.full((1, 6), -15.0).index_fill(1, torch.tensor(3), 0.0)
    whole, chunk = (
        log_totals(inside, [(0, 1)], g) for g in (GRAPHS.denominator, from_anywhere(GRAPHS.denominator))
    )
    assert whole < -14 and chunk > -4


def test_a_fall_goes_back_to_weights_from_well_before_it():
    network = torch.nn.Linear(1, 1, bias=False)
    guard = Guard(network)
    for step in range(1, 81):
        network.weight.data.fill_(step)
        assert guard.passes(True)
    network.weight.grad = torch.full((1, 1), torch.inf)
    assert not guard.passes(True)
    assert (network.weight.item(), network.weight.grad, guard.caution) == (50, None, 0.5)


def trained(spoil, checkpoint=None):
    """`spoil` may change the chunks of each draw, given its number."""
    torch.manual_seed(0)
    network, features, draws = Tdnnf(Shape(3, 6, 1, 8, 4)), torch.randn(12, 3), iter(range(10_000))

    def draw(count, random):
        return spoil(next(draws), torch.from_numpy(random.normal(size=(count, 4, 3)).astype(np.float32)))

    options = TrainOptions(1, 0.003, 0.1, 0.1, 0, checkpoint=checkpoint)
    trainer = JointTrainer(
        SimpleNamespace(frames=4, draw=draw), 0.1, 4, SamplerOptions(8, 2, 0.01, True), 0.03, options
    )
    example = Example(12, lambda: features, partial(GRAPHS.numerator, SAID))
    trainer(network, [example], partial(lfmmi_loss, denominator=GRAPHS.denominator), GRAPHS.denominator)
    return network


@pytest.mark.parametrize("bad", [60, 150])
def test_training_recovers_from_divergence_even_at_its_last_step(bad, caplog):
    network = trained(lambda number, chunks: chunks * (torch.nan if number == bad else 1))
    assert caplog.text.count("Training diverged. It goes on") == 1
    assert all(weight.isfinite().all() for weight in network.parameters()) and network.output.weight.any()


def test_training_that_keeps_diverging_gives_no_model(tmp_path):
    with pytest.raises(InputError, match="no model was saved"):
        trained(lambda number, chunks: chunks * (torch.nan if number > 5 else 1))
    with pytest.raises(InputError, match="training diverged"):
        write_weights(tmp_path / "weights", {"output": torch.tensor([1.0, torch.nan])})
    assert not list(tmp_path.iterdir())


def test_a_resumed_training_has_its_buffer_and_ends_the_same(tmp_path):
    def interrupt(number, chunks):
        checkpoint._seconds = 0 if number == 69 else 1e9
        if number == 70:
            raise KeyboardInterrupt
        return chunks

    checkpoint = Checkpoint(tmp_path, "", 1e9)
    with pytest.raises(KeyboardInterrupt):
        trained(interrupt, checkpoint)
    assert checkpoint.load()["steps"] == 70
    resumed, whole = (trained(lambda _, chunks: chunks, start) for start in (checkpoint, None))
    torch.testing.assert_close(resumed.state_dict(), whole.state_dict(), atol=0, rtol=0)
