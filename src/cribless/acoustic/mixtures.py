"""Updating Gaussian mixtures, with Kaldi's accumulators and its ML and MAP updates.

A program must import kaldi_hmm_gmm before pywrapfst, as `steps.gmm` does. In the other order it hangs.
"""

from collections.abc import Iterable
from itertools import pairwise

import kaldi_hmm_gmm as khg
import numpy as np

from cribless.acoustic.gmm import Mixtures
from cribless.acoustic.targets import Posteriors

Aligned = Iterable[tuple[np.ndarray, Posteriors]]  # Each utterance's frames, and their posteriors.
_FLAGS = khg.str_to_gmm_flags("mvw")
_MIN_VARIANCE = 0.01
_FRAMES_EACH = 20  # The fewest for a Gaussian, when mixtures grow.
_POWER = 0.25  # A mixture's size goes with this power of its frames.
_PERTURB = 0.2


def single_gaussians(frames: np.ndarray, outputs: int) -> Mixtures:
    mean, variance = (np.tile(m, (outputs, 1)) for m in (frames.mean(axis=0), frames.var(axis=0)))
    return Mixtures(np.arange(outputs + 1), np.ones(outputs), mean, np.maximum(variance, _MIN_VARIANCE))


def to_kaldi(mixtures: Mixtures) -> khg.AmDiagGmm:
    model = khg.AmDiagGmm()
    for begin, end in pairwise(mixtures.first):
        gmm = khg.DiagGmm(end - begin, mixtures.means.shape[1])
        gmm.set_weights(mixtures.weights[begin:end])
        gmm.set_invvars_and_means(1 / mixtures.variances[begin:end], mixtures.means[begin:end])
        gmm.compute_gconsts()
        model.add_pdf(gmm)
    return model


def _from_kaldi(model: khg.AmDiagGmm) -> Mixtures:
    gmms = [model.get_pdf(output) for output in range(model.num_pdfs)]
    tables = (np.concatenate([getattr(gmm, name) for gmm in gmms]) for name in ("weights", "means", "vars"))
    return Mixtures(np.cumsum([0, *(gmm.num_gauss for gmm in gmms)]), *tables)


def _accumulate(model: khg.AmDiagGmm, aligned: Aligned) -> khg.AccumAmDiagGmm:
    statistics = khg.AccumAmDiagGmm()
    statistics.init(model, _FLAGS)
    for frames, posteriors in aligned:
        entries = posteriors.tocoo()
        for frame, output, weight in zip(
            frames[entries.row], entries.col.tolist(), entries.data.tolist(), strict=True
        ):
            statistics.accumulate_for_gmm(model, frame, output, weight)
    return statistics


def ml_update(mixtures: Mixtures, aligned: Aligned) -> Mixtures:
    model = to_kaldi(mixtures)
    options = khg.MleDiagGmmOptions(min_variance=_MIN_VARIANCE)
    khg.mle_am_diag_gmm_update(options, _accumulate(model, aligned), _FLAGS, model)
    return _from_kaldi(model)


def map_update(mixtures: Mixtures, aligned: Aligned, prior: Mixtures, tau: float) -> Mixtures:
    """Equation 16 of Hasegawa-Johnson et al., and its like for variances and weights."""
    model = to_kaldi(prior)
    options = khg.MapDiagGmmOptions(mean_tau=tau, variance_tau=5 * tau, weight_tau=tau)
    khg.map_am_diag_gmm_update(options, _accumulate(to_kaldi(mixtures), aligned), _FLAGS, model)
    return _from_kaldi(model)


def grown(mixtures: Mixtures, counts: np.ndarray, total: int, random: np.random.Generator) -> Mixtures:
    """Split the heaviest Gaussians, to about `total` in all. Kaldi's own splitting cannot be seeded."""
    shares = counts**_POWER
    sizes = np.minimum(np.round(total * shares / shares.sum()), counts // _FRAMES_EACH)
    first, rows = [0], []
    for (begin, end), size in zip(pairwise(mixtures.first), sizes, strict=True):
        own = [(mixtures.weights[n], mixtures.means[n], mixtures.variances[n]) for n in range(begin, end)]
        while len(own) < size:
            weight, mean, variance = own.pop(max(range(len(own)), key=lambda n: own[n][0]))
            step = _PERTURB * np.sqrt(variance) * random.standard_normal(len(mean))
            own += [(weight / 2, mean + side * step, variance) for side in (-1, 1)]
        rows += own
        first.append(len(rows))
    return Mixtures(np.array(first), *map(np.array, zip(*rows, strict=True)))
