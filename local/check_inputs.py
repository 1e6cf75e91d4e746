#!/usr/bin/env python3
"""The check before training: what goes in, what was left out and why, and how long it will take."""

import sys

from cribless.files import write_lines
from cribless.jobs import runner, tool
from cribless.report.inputs import Inputs

_SHOWN = 12


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--corrections", type=tool.optional_path, help="from prepare_corrections.py")
    parser.add_argument("--nj", type=tool.count, default=runner.cores())
    parser.add_paths("data", "text_dir", "file")
    args = parser.parse_args()
    inputs = Inputs.load(args.data, args.text_dir, args.corrections)
    minutes = round(inputs.expected_minutes(min(args.nj, runner.cores())))
    facts = [f"{name + ':':13}{fact}" for name, fact in inputs.facts()]
    left_out = [f"Left out:    {name}: {reason}" for name, reason in inputs.left_out()]
    write_lines(args.file, facts + left_out)
    if len(left_out) > _SHOWN:
        left_out[_SHOWN:] = [f"Left out:    {len(left_out) - _SHOWN} more, listed in {args.file}"]
    time = f"Time:        expect {minutes} to {2 * minutes} minutes for all the stages, after downloads"
    print(*facts, *(left_out or ["Left out:    nothing"]), time, sep="\n", file=sys.stderr)
    if inputs.corrections and not inputs.corrections.used:
        print(
            "Warning: no correction to train on. Change an utterance's text, or write ok as its status.",
            file=sys.stderr,
        )


if __name__ == "__main__":
    tool.run(main)
