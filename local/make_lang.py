#!/usr/bin/env python3
"""Makes a lang directory from an ARPA model of words or word pieces, each pronounced as its letters."""

from cribless.decoding.word_graph import make_lang
from cribless.jobs import tool
from cribless.lm.arpa import read_arpa


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--open-vocabulary", type=tool.boolean, default=False, help="spell other words too")
    parser.add_paths("arpa", "dir")
    args = parser.parse_args()
    make_lang(read_arpa(args.arpa), args.dir, args.open_vocabulary)


if __name__ == "__main__":
    tool.run(main)
