#!/usr/bin/env python3
"""The check before training: what goes in, what was left out and why, and how long it will take."""

import sys
from dataclasses import replace

from cribless.environment import cores
from cribless.files import write_lines
from cribless.jobs import runner, tool
from cribless.report.forecast import slowness
from cribless.report.inputs import Inputs
from cribless.text.textfile import read_lines

_SHOWN = 12


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--corrections", type=tool.optional_path, help="from prepare_corrections.py")
    parser.add_argument("--nj", type=tool.count, default=cores())
    parser.add_argument("--has-start", type=tool.boolean, default=True, help="for decipherment")
    parser.add_argument("--encoder", default="", help="if it is not the phone recogniser's")
    parser.add_paths("data", "text_dir", "file")
    args = parser.parse_args()
    inputs = Inputs.load(args.data, args.text_dir, args.corrections)
    job = replace(
        inputs.job(), has_start=args.has_start, front_ends=1 + (args.encoder not in ("", "mfcc", "fbank"))
    )
    if (counts := args.text_dir / "word_counts").exists():
        job = replace(job, vocabulary=job.vocabulary + len(read_lines(counts)))
    minutes = max(1, round(job.expected_minutes(min(args.nj, cores()), slowness())))
    facts = [f"{name + ':':13}{fact}" for name, fact in inputs.facts()]
    left_out = [f"Left out:    {name}: {reason}" for name, reason in inputs.left_out()]
    write_lines(args.file, facts + left_out)
    if len(left_out) > _SHOWN:
        left_out[_SHOWN:] = [f"Left out:    {len(left_out) - _SHOWN} more, listed in {args.file}"]
    time = (
        f"Time:        expect about {minutes} minute{'s' * (minutes > 1)} for all the stages, after downloads"
    )
    print(*facts, *(left_out or ["Left out:    nothing"]), time, sep="\n", file=sys.stderr)
    if inputs.corrections and not inputs.corrections.used:
        print(
            "Warning: no correction to train on. Change an utterance's text, or write ok as its status.",
            file=sys.stderr,
        )


if __name__ == "__main__":
    tool.run(main)
