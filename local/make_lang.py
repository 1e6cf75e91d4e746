#!/usr/bin/env python3
"""Makes a lang directory from a word model in ARPA form. Each word is pronounced as its letters."""

from cribless.decoding.lang import make_lang
from cribless.jobs import tool
from cribless.lm.arpa import read_arpa


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("arpa", "dir")
    args = parser.parse_args()
    make_lang(read_arpa(args.arpa), args.dir)


if __name__ == "__main__":
    tool.run(main)
