#!/usr/bin/env python3
"""Fails, with the cure, unless Kaldi is installed and has the programs that are named."""

from cribless.jobs import tool
from cribless.kaldi import programs


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("program", nargs="*")
    programs.require(*parser.parse_args().program)


if __name__ == "__main__":
    tool.run(main)
