import pytest
import torch

from cribless.energy.sampler import Sampler, SamplerOptions

MEAN, COVARIANCE = torch.tensor([1.0, -0.5]), torch.tensor([[0.5, 0.2], [0.2, 0.25]])


def gaussian(samples):
    return ((samples - MEAN) @ COVARIANCE.inverse() * (samples - MEAN)).sum(dim=1) / 2


def sampler(size, steps, noise, line_search):
    torch.manual_seed(0)
    return Sampler((2,), SamplerOptions(size, steps, noise, line_search))


def test_langevin_dynamics_gives_a_gaussians_moments():
    samples, steps = sampler(6000, 700, 0.1, False).draw(gaussian, 6000, 0.0)
    assert steps == 700
    torch.testing.assert_close(samples.mean(dim=0), MEAN, atol=0.03, rtol=0)
    torch.testing.assert_close(samples.T.cov(), COVARIANCE, atol=0.03, rtol=0)


def test_the_buffer_lets_short_runs_go_on_and_restarts_one_in_twenty():
    chains = sampler(4000, 30, 0.1, False)
    misses = [(chains.draw(gaussian, 4000, 0.0)[0].mean(dim=0) - MEAN).norm() for _ in range(15)]
    assert misses[-1] < 0.2 < 0.4 < misses[0]
    assert (chains.ages == 30).float().mean() == pytest.approx(0.05, abs=0.015)


def test_on_a_slope_the_line_search_lands_just_below_the_target_in_one_step():
    samples, steps = sampler(50, 20, 1e-9, True).draw(lambda x: x @ torch.tensor([3.0, 4.0]), 50, -10.0)
    assert steps == 1
    torch.testing.assert_close(
        samples @ torch.tensor([3.0, 4.0]), torch.full((50,), -10.5), atol=1e-3, rtol=0
    )


def test_an_older_chain_takes_a_shorter_step():
    chains = sampler(200, 1, 1e-9, True)
    chains.samples[:], chains.ages[:] = 0.0, 15
    samples, _ = chains.draw(lambda x: x.sum(dim=1), 200, -4.0)
    assert samples.sum(dim=1).median() == pytest.approx(-4.2 / 16**0.5, abs=1e-3)
