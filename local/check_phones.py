#!/usr/bin/env python3
"""Checks that a Kaldi text file of symbols can be deciphered."""

from cribless.decipher.key import read_phones
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("phones")
    read_phones(parser.parse_args().phones)


if __name__ == "__main__":
    tool.run(main)
