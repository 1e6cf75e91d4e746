"""Training and adapting GMM-HMMs (Hasegawa-Johnson et al., sections 3.1 to 3.3)."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import kaldi_hmm_gmm  # noqa: F401  # It holds its own OpenFst, and hangs as it loads if pywrapfst's came first.

from cribless.acoustic import gmm_training
from cribless.acoustic.gmm import GmmModel
from cribless.acoustic.scorer import load_either
from cribless.decoding.supervision import Supervision
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.jobs.launch import Jobs
from cribless.jobs.options import Count, Positive


@dataclass(frozen=True)
class GmmOptions:
    adapt: Annotated[
        Literal["none", "map", "ml", "viterbi"], "or map or ml, over all paths; or viterbi, on the best one"
    ] = "none"
    leaves: Annotated[Count, "the most leaves of a new model's context tree"] = 150
    gaussians: Annotated[Count, "in a new model"] = 2000
    iterations: Annotated[Count, "of re-estimation"] = 12
    tau: Annotated[Positive, "in MAP, a mean of <model> weighs as so many frames"] = 10.0
    seed: Annotated[int, "seeds the splitting of Gaussians"] = 0


def _train(model: Path, feats: Path, supervision: Path, folder: Path, o: GmmOptions) -> None:
    start, store, labels = load_either(model), FeatureStore(feats), Supervision.load(supervision)
    if start.units != labels.units:
        raise InputError(f"{model} and {supervision} have different units. Use one table.")
    if o.adapt == "none":
        made = gmm_training.train_gmm(start, store, labels, (o.leaves, o.gaussians), o.iterations, o.seed)
    elif isinstance(start, GmmModel):
        made = gmm_training.adapt_gmm(start, store, labels, o.adapt, o.iterations, o.tau)
    else:
        raise InputError(f"{model} is a network, and only a GMM-HMM can be adapted. Train one first.")
    made.save(folder)


def train_gmm(
    model: Path, feats: Path, supervision: Path, folder: Path, *, options: GmmOptions, jobs: Jobs
) -> None:
    """Trains a GMM-HMM from the alignments of <model>, or adapts <model>.

    <supervision> is as for steps/train.sh. steps/decode.sh and steps/align.sh take the result.
    """
    jobs.run(folder / "log/train.log", partial(_train, model, feats, supervision, folder, options))
