#!/usr/bin/env python3
"""Turns a Kaldi text file into supervision: an acceptor for each utterance that has any tokens."""

import logging

from cribless.data.textfile import read_transcripts
from cribless.data.words import spell
from cribless.decoding.lang import read_symbols, unit_table
from cribless.decoding.supervision import Supervision
from cribless.errors import InputError
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument(
        "--lang",
        type=tool.optional_path,
        help="the tokens are words, to be spelt in this directory's letters; without it they are units",
    )
    parser.add_paths("text", "dir")
    args = parser.parse_args()
    transcripts = read_transcripts(args.text)
    sequences = {
        name: spell(tokens) if args.lang else tokens for name, tokens in transcripts.items() if tokens
    }
    if not sequences:
        raise InputError(f"{args.text} has no labels to train on. Check that the recordings hold speech.")
    heard = {unit for sequence in sequences.values() for unit in sequence}
    units = read_symbols(args.lang / "phones.txt") if args.lang else unit_table(heard)
    if foreign := sorted(heard - set(units)):
        raise InputError(
            f"{args.text} has the letter '{foreign[0]}', and {args.lang} does not. Normalise it."
        )
    logging.getLogger("cribless").info("%d of %d utterances have labels", len(sequences), len(transcripts))
    Supervision.from_sequences(units, sequences).save(args.dir)


if __name__ == "__main__":
    tool.run(main)
