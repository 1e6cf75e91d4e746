#!/usr/bin/env python3
"""The job of steps/train_gmm.sh."""

import importlib

from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--adapt", choices=["none", "map", "ml", "viterbi"], default="none")
    for name in ("--leaves", "--gaussians", "--iterations"):
        parser.add_argument(name, type=tool.count, required=True)
    parser.add_argument("--tau", type=tool.positive, required=True)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_paths("model", "feats", "supervision", "dir")
    args = parser.parse_args()
    # It holds its own OpenFst, and hangs as it loads if pywrapfst's came first.
    importlib.import_module("kaldi_hmm_gmm")
    from cribless.acoustic.gmm import GmmModel
    from cribless.acoustic.gmm_training import adapt_gmm, train_gmm
    from cribless.acoustic.scorer import load_either
    from cribless.decoding.supervision import Supervision

    start, store, supervision = (
        load_either(args.model),
        FeatureStore(args.feats),
        Supervision.load(args.supervision),
    )
    if start.units != supervision.units:
        raise InputError(f"{args.model} and {args.supervision} have different units. Use one table.")
    if args.adapt == "none":
        model = train_gmm(
            start, store, supervision, (args.leaves, args.gaussians), args.iterations, args.seed
        )
    elif isinstance(start, GmmModel):
        model = adapt_gmm(start, store, supervision, args.adapt, args.iterations, args.tau)
    else:
        raise InputError(f"{args.model} is a network, and only a GMM-HMM can be adapted. Train one first.")
    model.save(args.dir)


if __name__ == "__main__":
    tool.run(main)
