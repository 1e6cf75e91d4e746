#!/usr/bin/env python3
"""Puts into <dir> the corrections that decipherment and the rounds of self-training are to learn from.

Those are all of --corrections. But if the last run took, and only a few have changed since, <dir> keeps that
run's and gets the file `late`. <training> is where that run left its verdict.
"""

import logging

from cribless.corrections.taught import Taught, copy_corrections, spans_in
from cribless.data.datadir import read_data_dir
from cribless.files import file_digest
from cribless.jobs import stamp, tool
from cribless.report.training import TRAINING, Training


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--corrections", type=tool.optional_path, help="from prepare_corrections.py")
    parser.add_argument(
        "--tune-share", type=tool.weight, default=0.0, help="of the speech: how few they must be"
    )
    parser.add_paths("data", "text_dir", "training", "dir")
    args = parser.parse_args()
    inputs = stamp.digest([str(args.data), str(args.text_dir), str(args.dir)])
    own = file_digest(args.corrections / "corrections.json") if args.corrections else ""
    old, new = Taught.load(args.dir), Taught(inputs, f"{own} {args.tune_share}")
    if old == new:
        return
    given = spans_in(args.corrections)
    minutes = sum(end - start for _, start, end, _ in given ^ spans_in(args.dir)) / 60
    are_few = given and 0 < minutes < args.tune_share * read_data_dir(args.data).minutes
    took = (args.training / TRAINING).exists() and Training.load(args.training).took
    if are_few and took and old and old.inputs == inputs:
        new.save(args.dir, is_behind=True)
        logging.getLogger("cribless").info(
            "The new corrections are few, so they only tune the last run's model. To train afresh, pass "
            "--tune-share 0"
        )
    else:
        copy_corrections(args.corrections, args.dir)
        new.save(args.dir, is_behind=False)


if __name__ == "__main__":
    tool.run(main)
