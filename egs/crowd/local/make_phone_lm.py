#!/usr/bin/env python3
"""Makes a phone bigram of a text, through espeak-ng's rules: <dir>/bigram.fst, over the units in <units>.

<text> is from local/prepare_text.py. The phones are pooled, and those that the text lacks are ruled out.
"""

import logging
from itertools import pairwise

import numpy as np

from cribless.corpora.sets import pooled_units
from cribless.data.sample import choose
from cribless.decoding.lang import BOUNDARY_LABEL, labels_of, read_symbols, write_fst, write_symbols
from cribless.decoding.supervision import bigram_acceptor
from cribless.errors import InputError
from cribless.jobs import tool
from cribless.text.textfile import read_lines

RARE = 2e-4  # Of the phones. A rarer one comes of foreign words.


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--voice", required=True, help="espeak-ng's code for the language")
    parser.add_argument("--max-words", type=tool.count, default=100_000, help="a sample is enough")
    parser.add_paths("text", "units", "dir")
    args = parser.parse_args()
    lines, units = read_lines(args.text), read_symbols(args.units / "phones.txt")
    sample = [lines[n] for n in choose([len(line.split()) for line in lines], args.max_words)]
    label, counts, foreign = labels_of(units), np.zeros((len(units), len(units))), 0
    for spoken in filter(None, pooled_units(sample, args.voice)):
        foreign += sum(unit not in label for unit in spoken)
        for pair in pairwise([0, *(label[unit] for unit in spoken if unit in label), 0]):
            counts[pair] += 1
    used = counts.sum(axis=0) > RARE * counts.sum()
    if not used[BOUNDARY_LABEL + 1 :].any():
        raise InputError(f"espeak-ng finds no phones in {args.text}. Give --voice the text's language.")
    used[: BOUNDARY_LABEL + 1] = True
    counts = (counts + 0.5) * np.outer(used, used)
    counts[0, 0] = counts[BOUNDARY_LABEL, BOUNDARY_LABEL] = 0.0
    write_symbols(args.dir / "phones.txt", units)
    write_fst(args.dir / "bigram.fst", bigram_acceptor(counts))
    logging.getLogger("cribless").info(
        "%d phones are in use. Passed over %d tokens that are no unit",
        used[BOUNDARY_LABEL + 1 :].sum(),
        foreign,
    )


if __name__ == "__main__":
    tool.run(main)
