#!/usr/bin/env python3
"""The job of steps/train.sh: flat-start LF-MMI on acceptors, or cross-entropy on frame targets."""

from cribless.jobs import tool
from cribless.jobs.options import add_options, read_options
from cribless.training.job import train_model
from cribless.training.options import JobOptions


def main() -> None:
    parser = tool.Parser(__doc__)
    add_options(parser, JobOptions)
    parser.add_paths("feats", "supervision", "dir")
    args = parser.parse_args()
    train_model(args.feats, args.supervision, args.dir, read_options(JobOptions, args))


if __name__ == "__main__":
    tool.run(main)
