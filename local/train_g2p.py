#!/usr/bin/env python3
"""The job of steps/train_g2p.sh."""

import logging

from cribless.errors import InputError
from cribless.jobs import tool
from cribless.lexicon.entries import read_lexicon
from cribless.lexicon.g2p import ORDER, G2p


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--order", type=tool.count, default=ORDER)
    parser.add_argument("--encoding")
    parser.add_paths("lexicon", "dir")
    args = parser.parse_args()
    if args.order < 2:
        raise InputError("Phonetisaurus needs at least bigrams. Raise --order.")
    lexicon = read_lexicon(args.lexicon, args.encoding)
    try:
        model = G2p.train(lexicon, args.order)
    except InputError as error:
        raise InputError(f"{args.lexicon}: {error}") from None
    model.save(args.dir)
    logging.getLogger("cribless").info(
        "Learned %d letters and %d phones from %d words", len(model.letters), len(model.phones), len(lexicon)
    )


if __name__ == "__main__":
    tool.run(main)
