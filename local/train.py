#!/usr/bin/env python3
"""The job of steps/train.sh: flat-start LF-MMI on acceptors, or cross-entropy on frame targets."""

from dataclasses import replace

from cribless.acoustic.checkpoint import Checkpoint
from cribless.jobs import tool
from cribless.jobs.options import add_options, read_options
from cribless.training.job import train_model
from cribless.training.options import JobOptions


def main() -> None:
    parser = tool.Parser(__doc__)
    add_options(parser, JobOptions)
    parser.add_paths("feats", "supervision", "dir")
    args = parser.parse_args()
    options = read_options(JobOptions, args)
    trainer = replace(
        options.trainer, checkpoint=Checkpoint.of_job(args), muon=options.muon and not options.init
    )
    train_model(args.feats, args.supervision, args.dir, replace(options, trainer=trainer))


if __name__ == "__main__":
    tool.run(main)
