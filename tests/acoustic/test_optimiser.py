import pytest
import torch

from cribless.acoustic.optimiser import AdamW, Muon


def test_it_steps_as_pytorchs_class_does_and_resumes():
    torch.manual_seed(0)
    ours = [torch.randn(3, 4, requires_grad=True), torch.randn(5, requires_grad=True)]
    theirs = [p.detach().clone().requires_grad_() for p in ours]
    optimiser, reference = AdamW(ours), torch.optim.AdamW(theirs, betas=(0.9, 0.98), fused=True)
    for step in range(6):
        for parameters in (ours, theirs):
            sum((p**3).sum() for p in parameters[: 1 + step % 2]).backward()
        reference.param_groups[0]["lr"] = rate = 0.1 / (1 + step)
        reference.step()
        reference.zero_grad()
        optimiser.step(rate)
        state, optimiser = optimiser.state, AdamW(ours)
        optimiser.restore(state)
    assert all(map(torch.equal, ours, theirs))


@pytest.mark.parametrize("shape", [(8, 40), (40, 8)])
def test_muons_step_has_the_gradients_singular_vectors_and_adams_size(shape):
    torch.manual_seed(0)
    left, _, right = torch.linalg.svd(torch.randn(shape), full_matrices=False)
    matrix, bias = torch.zeros(shape, requires_grad=True), torch.zeros(3, requires_grad=True)
    matrix.grad, bias.grad = left * torch.logspace(0, -1.5, 8) @ right, torch.tensor([5.0, -0.1, 2.0])
    Muon([matrix, bias], [matrix]).step(0.1)
    values = left.T @ -matrix.detach() @ right.T / (0.1 * 0.2 * 40**0.5)
    assert values.diag().min() > 0.65 and values.diag().max() < 1.25
    torch.testing.assert_close(values, values.diag().diag(), atol=0.1, rtol=0)
    assert bias.tolist() == pytest.approx([-0.1, 0.1, -0.1]) and matrix.grad is None
