#!/usr/bin/env python3
"""Turns a Kaldi phone recogniser's output into the Kaldi text file of phones that steps/decipher.sh reads.

<source> is a folder of lat.*.gz or ali.*.gz, one such archive, or a phone ctm. Only a ctm needs no Kaldi.
Word positions (_B, _I, _E, _S) are taken off, and silence and noise become "sil" where they last long enough.
"""

import logging

from cribless.errors import InputError
from cribless.jobs import tool
from cribless.kaldi import programs
from cribless.kaldi.phones import Recogniser, read_phones
from cribless.text.textfile import write_transcripts


def main() -> None:
    parser = tool.Parser(__doc__)
    nearby = "by default, the one beside <source> or in the folder above"
    parser.add_argument("--model", type=tool.optional_path, help=f"final.mdl; {nearby}")
    parser.add_argument("--phones", type=tool.optional_path, help=f"phones.txt; {nearby}")
    parser.add_argument(
        "--acoustic-scale", type=tool.positive, default=0.1, help="for lattices; by default 0.1"
    )
    parser.add_argument(
        "--frame-shift",
        type=tool.positive,
        help="seconds; by default 0.01, times any frame_subsampling_factor",
    )
    parser.add_argument("--silence", default="", help="more phones that are not speech, with spaces between")
    parser.add_argument("--min-pause", type=tool.positive, default=0.12, help="seconds; by default 0.12")
    parser.add_paths("source", "text")
    args = parser.parse_args()
    if args.text.resolve() == args.source.resolve():
        raise InputError(f"{args.text} is the input too, and would be overwritten. Choose another file.")
    logging.getLogger(programs.__name__).setLevel(logging.WARNING)
    recogniser = Recogniser(
        args.model, args.phones, args.acoustic_scale, args.frame_shift, args.silence.split()
    )
    write_transcripts(args.text, read_phones(args.source, recogniser, args.min_pause))


if __name__ == "__main__":
    tool.run(main)
