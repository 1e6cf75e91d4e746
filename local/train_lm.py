#!/usr/bin/env python3
"""Estimates a modified Kneser-Ney model from text, and writes <dir>/lm.arpa.gz."""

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
from cribless.lm.pieces import split_into_pieces
from cribless.text.normalise import normalise, read_word_counts
from cribless.text.sentences import Reading
from cribless.text.words import spell


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--order", type=tool.count, default=3)
    parser.add_argument("--units", choices=["words", "letters", "pieces"], default="words")
    parser.add_argument("--pieces", type=tool.count, default=4000, help="the most, with --units pieces")
    parser.add_argument("--word-counts", type=tool.optional_path, help="lines of 'word count'")
    parser.add_argument("--encoding", help="of files that are not UTF-8")
    for name in ("--max-vocabulary", "--max-ngrams", "--max-words"):
        parser.add_argument(name, type=int, default=0, help="0 is no limit")
    add_options(parser, TextOptions)
    parser.add_paths("text", "dir")
    args = parser.parse_args()
    if args.word_counts and args.units != "words":
        raise InputError(f"--word-counts widens a vocabulary of words. Leave it out with {args.units}.")
    reading = Reading(args.encoding, collection=read_options(TextOptions, args).collection())
    (sentences,), _ = normalise(reading, reading.texts([args.text]), long_words=args.units != "words")
    counts = read_word_counts(args.word_counts, sentences, args.encoding) if args.word_counts else None
    tokens: Iterable[list[str]] = sentences
    if args.units == "letters":
        step = -(-sum(map(len, sentences)) // args.max_words) if args.max_words else 1
        if step > 1:
            logging.getLogger("cribless").info("Counting the letters of one sentence in %d", step)
        tokens = map(spell, sentences[::step])
    if args.units == "pieces":
        tokens = split_into_pieces(sentences, args.pieces)
    (args.dir / MIXTURE).unlink(missing_ok=True)
    model = estimate_arrays(tokens, args.order, counts, args.max_vocabulary, args.max_ngrams)
    write_lines(args.dir / "lm.arpa.gz", arpa_lines(list(map(len, model.probs)), model.entries))


if __name__ == "__main__":
    tool.run(main)
