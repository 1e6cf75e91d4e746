#!/usr/bin/env python3
"""Makes the decoding graph HCLG.fst of a lang directory, or a phone graph from a trained model's bigram."""

from cribless.decoding.decoder import make_graph, unit_lang
from cribless.decoding.lang import Lang, read_fst, read_symbols
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument(
        "--tokens", choices=["words", "units"], default="words", help="what the graph outputs"
    )
    parser.add_paths("source", "dir")
    args = parser.parse_args()
    if args.tokens == "words":
        lang = Lang.load(args.source)
    else:
        lang = unit_lang(read_fst(args.source / "bigram.fst"), read_symbols(args.source / "phones.txt"))
    make_graph(lang, args.dir)


if __name__ == "__main__":
    tool.run(main)
