#!/usr/bin/env python3
"""The first job of steps/train_kaldi.sh. It writes the tree, the examples and the plan to <dir>/.chain."""

from cribless.acoustic.checkpoint import Checkpoint
from cribless.jobs import tool
from cribless.jobs.options import add_options, read_options
from cribless.training.kaldi_job import prepare
from cribless.training.options import JobOptions


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--num-jobs", type=tool.count, default=1, help="in each iteration")
    add_options(parser, JobOptions)
    parser.add_paths("feats", "supervision", "dir")
    args = parser.parse_args()
    options, inputs = read_options(JobOptions, args), Checkpoint.of_job(args).inputs
    prepare(args.feats, args.supervision, args.dir, options, args.num_jobs, inputs)


if __name__ == "__main__":
    tool.run(main)
