#!/usr/bin/env python3
"""The job of steps/train.sh: flat-start LF-MMI."""

from cribless.acoustic.align import aligned_frames
from cribless.acoustic.fit import fit, new_model, transferred_model
from cribless.acoustic.model import AcousticModel
from cribless.acoustic.train import TrainOptions
from cribless.acoustic.tree import gather, grow
from cribless.decoding.lang import write_fst, write_symbols
from cribless.decoding.supervision import Supervision
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--init", type=tool.optional_path, help="a model that gives the lower layers")
    for name in ("--layers", "--width", "--bottleneck", "--epochs"):
        parser.add_argument(name, type=tool.count, required=True)
    parser.add_argument("--learning-rate", type=tool.positive, required=True)
    for name in ("--channel-mask", "--time-mask"):
        parser.add_argument(name, type=tool.fraction, required=True)
    parser.add_argument("--tree-from", type=tool.optional_path, help="a model that aligns the supervision")
    parser.add_argument("--leaves", type=tool.count, default=150)
    parser.add_argument("--trusted", type=tool.optional_path, help="supervision that overrules the other")
    parser.add_argument("--trusted-repeats", type=tool.count, default=1)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_paths("feats", "supervision", "dir")
    args = parser.parse_args()
    store, supervision = FeatureStore(args.feats), Supervision.load(args.supervision)
    units, tree, repeats = supervision.units, None, {}
    if args.trusted:
        trusted = Supervision.load(args.trusted)
        if trusted.units != units:
            raise InputError(f"{args.trusted} and {args.supervision} have different units. Use one lang.")
        supervision.acceptors |= trusted.acceptors
        repeats = dict.fromkeys(trusted.acceptors, args.trusted_repeats)
    if args.tree_from:
        aligner = AcousticModel.load(args.tree_from)
        if aligner.units != units:
            raise InputError(f"{args.tree_from} and {args.supervision} have different units. Use one lang.")
        tree = grow(gather(aligned_frames(aligner, store, supervision), len(units)), len(units), args.leaves)
    if args.init:
        model = transferred_model(store, units, AcousticModel.load(args.init), args.seed, tree)
    else:
        model = new_model(store, units, (args.layers, args.width, args.bottleneck), args.seed, tree)
    options = TrainOptions(args.epochs, args.learning_rate, args.channel_mask, args.time_mask, args.seed)
    bigram = fit(model, store, supervision, options, repeats)
    write_fst(args.dir / "bigram.fst", bigram)
    write_symbols(args.dir / "phones.txt", model.units)
    model.save(args.dir)


if __name__ == "__main__":
    tool.run(main)
