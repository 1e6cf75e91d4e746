#!/usr/bin/env python3
"""One job of one iteration of steps/train_kaldi.sh. <dir> is from prepare_kaldi_training.py."""

from cribless.jobs import tool
from cribless.kaldi.iterations import run_iteration


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--iteration", type=tool.count, default=1)
    parser.add_argument("--job", type=tool.count, default=1)
    parser.add_paths("dir")
    args = parser.parse_args()
    run_iteration(args.dir, args.iteration, args.job)


if __name__ == "__main__":
    tool.run(main)
