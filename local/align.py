#!/usr/bin/env python3
"""The job of steps/align.sh."""

import logging
from collections.abc import Mapping

import pywrapfst as fst

from cribless.acoustic.align import FrameAligner
from cribless.acoustic.scorer import load_either
from cribless.acoustic.targets import Posteriors, Targets
from cribless.decoding.lang import read_fst, read_symbols
from cribless.decoding.supervision import Supervision
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.jobs import tool
from cribless.progress import Progress


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--soft", type=tool.boolean, default=False)
    parser.add_argument("--min-posterior", type=tool.fraction, default=0.0)
    parser.add_argument("--acoustic-scale", type=tool.positive, default=1.0)
    parser.add_paths("model", "feats", "supervision", "dir")
    args = parser.parse_args()
    model, store = load_either(args.model), FeatureStore(args.feats)
    if read_symbols(args.supervision / "phones.txt") != model.units:
        raise InputError(f"{args.model} and {args.supervision} have different units. Use one table.")
    acceptors: Mapping[str, fst.Fst]
    if (args.supervision / "bigram.fst").exists():
        acceptors = dict.fromkeys(
            (u.name for u in store.data.utterances), read_fst(args.supervision / "bigram.fst")
        )
    else:
        acceptors = Supervision.load(args.supervision).acceptors
    names, aligner = store.names_among(acceptors), FrameAligner(len(model.units), model.tree)
    targets, progress, frames, kept = Targets(model.units, model.tree, {}), Progress(len(names)), 0, 0
    for name, scores in zip(names, model.outputs(store, names), strict=True):
        found = aligner.posteriors(acceptors[name], args.acoustic_scale * scores, args.soft)
        if found is not None:
            is_sure = aligner.unit_posteriors(found).max(axis=1) >= args.min_posterior
            targets.posteriors[name] = Posteriors(found.toarray() * is_sure[:, None])
            frames, kept = frames + len(is_sure), kept + int(is_sure.sum())
        progress.advance()
    if not kept:
        raise InputError(f"no frame of {args.feats} has a target. Check the labels, and --min-posterior.")
    targets.save(args.dir)
    logging.getLogger("cribless").info(
        "%d of %d frames have targets; %d utterances do not fit their labels",
        *(kept, frames, len(names) - len(targets.posteriors)),
    )


if __name__ == "__main__":
    tool.run(main)
