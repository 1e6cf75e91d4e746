#!/usr/bin/env python3
"""The first and last jobs of steps/train_kaldi.sh: preparing the examples, and writing the final model."""

from cribless.acoustic.checkpoint import Checkpoint
from cribless.jobs import tool
from cribless.jobs.options import add_options, read_options
from cribless.training.kaldi_job import finish, prepare
from cribless.training.options import JobOptions


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--phase", choices=["prepare", "finish"], default="prepare")
    parser.add_argument("--num-jobs", type=tool.count, default=1, help="in each iteration")
    add_options(parser, JobOptions)
    parser.add_paths("feats", "supervision", "dir")
    args = parser.parse_args()
    options = read_options(JobOptions, args)
    if args.phase == "prepare":
        prepare(
            args.feats, args.supervision, args.dir, options, args.num_jobs, Checkpoint.of_job(args).inputs
        )
    else:
        finish(args.dir, options)


if __name__ == "__main__":
    tool.run(main)
