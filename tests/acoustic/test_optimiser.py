import torch

from cribless.acoustic.optimiser import AdamW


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
