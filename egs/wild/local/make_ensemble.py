#!/usr/bin/env python3
"""Joins acoustic models into <dir>, which steps/decode.sh takes as one, with the mean of their scores."""

from pathlib import Path

from cribless.acoustic.scorer import write_ensemble
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_paths("dir")
    args = parser.parse_args()
    write_ensemble(args.models, args.dir)


if __name__ == "__main__":
    tool.run(main)
