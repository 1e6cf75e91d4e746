#!/usr/bin/env python3
"""Estimates a modified Kneser-Ney model from text, and writes <dir>/lm.arpa.gz and its orthography."""

import logging
from collections.abc import Iterable

from cribless.errors import InputError
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.jobs.options import add_options, read_options
from cribless.jobs.text_options import TextOptions
from cribless.lm.arpa import arpa_lines
from cribless.lm.kneser_ney import estimate_arrays
from cribless.lm.mixture import MIXTURE
from cribless.lm.pieces import DEFAULT_PIECES, split_into_pieces
from cribless.ownership import remove
from cribless.text.normalise import read_spelt, read_word_counts
from cribless.text.orthography import Orthography


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--order", type=tool.count, default=3)
    parser.add_argument("--units", choices=["words", "letters", "pieces"], default="words")
    parser.add_argument(
        "--pieces", type=tool.count, default=DEFAULT_PIECES, help="the most, with --units pieces"
    )
    parser.add_argument("--word-counts", type=tool.optional_path, help="lines of 'word count'")
    parser.add_argument("--encoding", help="of files that are not UTF-8")
    for name in ("--max-vocabulary", "--max-ngrams", "--max-words"):
        parser.add_argument(name, type=int, default=0, help="0 is no limit")
    parser.add_argument("--orthography", type=tool.optional_path, help="a folder with the one to use")
    add_options(parser, TextOptions)
    parser.add_paths("text", "dir")
    args = parser.parse_args()
    options = read_options(TextOptions, args)
    given = Orthography.named(args.orthography) if args.orthography else None
    sentences, orthography = read_spelt(
        args.text, args.encoding, args.units != "words", options.overrules(), given, options.collection()
    )
    if args.units == "words" and orthography.spaces != "words":
        logging.getLogger("cribless").info(
            "The text has no spaces between its words, so this models word pieces"
        )
        args.units = "pieces"
    if args.word_counts and args.units != "words":
        raise InputError(f"--word-counts widens a vocabulary of words. Leave it out with {args.units}.")
    counts = args.word_counts and read_word_counts(args.word_counts, sentences, args.encoding, orthography)
    tokens: Iterable[list[str]] = sentences
    if args.units == "letters":
        step = -(-sum(map(len, sentences)) // args.max_words) if args.max_words else 1
        if step > 1:
            logging.getLogger("cribless").info("Counting the letters of one sentence in %d", step)
        tokens = map(orthography.spell, sentences[::step])
    if args.units == "pieces":
        tokens = split_into_pieces(sentences, args.pieces, orthography)
    remove(args.dir / MIXTURE)
    model = estimate_arrays(tokens, args.order, counts, args.max_vocabulary, args.max_ngrams)
    orthography.save(args.dir)
    write_lines(args.dir / "lm.arpa.gz", arpa_lines(list(map(len, model.probs)), model.entries))


if __name__ == "__main__":
    tool.run(main)
