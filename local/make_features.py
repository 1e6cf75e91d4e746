#!/usr/bin/env python3
"""The three parts of steps/make_features.sh: begin, one job, and join."""

from pathlib import Path

from cribless.audio.augment import Augmentation
from cribless.data.datadir import TABLES, read_data_dir, write_data_dir
from cribless.data.wav_scp import check_commands
from cribless.errors import InputError
from cribless.features.extract import write_features
from cribless.features.frontend import FrontEnd, choose_front_end
from cribless.features.store import FeatureStore, index_features
from cribless.jobs import tool
from cribless.ownership import check_free


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("part", choices=["begin", "job", "join"])
    parser.add_argument("--like", type=tool.optional_path, help="a model, whose front end is used")
    parser.add_argument("--encoder", default="mfcc")
    parser.add_argument("--encoder-layer", type=tool.count, default=7)
    parser.add_argument("--mfcc-config", type=Path, default="conf/mfcc.conf")
    parser.add_argument("--speed", type=tool.positive, default=1.0)
    parser.add_argument("--distort", type=int, default=0, help="if not 0, the seed of the distortions")
    parser.add_argument("--reuse", type=tool.optional_path, help="features that have some of the utterances")
    parser.add_job()
    parser.add_paths("data", "dir")
    args = parser.parse_args()
    data = read_data_dir(args.data)
    if args.reuse and args.reuse.resolve() == args.dir.resolve():
        raise InputError(
            f"{args.dir} is --reuse too, and would be overwritten. Choose another output folder."
        )
    if args.part == "begin":
        check_commands(args.data)
        check_free(args.dir / name for name in (*TABLES, "feats.scp", "cmvn.npy"))
        if args.like:
            FrontEnd.load(args.like).pinned().save(args.dir)
        else:
            choose_front_end(args.encoder, args.encoder_layer, args.mfcc_config).save(args.dir)
        write_data_dir(args.dir, data)
    elif args.part == "job":
        mine = tool.share(data.utterances, args.job, args.nj)
        augmentation = Augmentation(args.speed, args.distort)
        front_end, known = FrontEnd.load(args.dir), {}
        if args.reuse:
            if augmentation != Augmentation(1.0, 0):
                raise InputError("--reuse cannot go with --speed or --distort. Drop one of the two.")
            store = FeatureStore(args.reuse)
            store.check_front_end(front_end)
            known = store.locations_of(data)
        write_features(data, mine, front_end, args.dir / f"feats.{args.job}.ark", augmentation, known)
    else:
        index_features(args.dir, args.nj)


if __name__ == "__main__":
    tool.run(main)
