#!/usr/bin/env python3
"""Prints "true" if self-training has settled: few letters differ between two rounds' transcripts."""

import logging

from cribless.data.scoring import score
from cribless.jobs import tool
from cribless.text.textfile import read_transcripts


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--max-change", type=tool.weight, required=True, help="in percent of the letters")
    parser.add_paths("before", "after")
    args = parser.parse_args()
    change = score(read_transcripts(args.before), read_transcripts(args.after), "CER")
    if change.length:
        logging.getLogger("cribless").info("%.1f%% of the letters changed", change.rate)
    print("true" if not change.length or change.rate < args.max_change else "false")


if __name__ == "__main__":
    tool.run(main)
