#!/usr/bin/env python3
"""Prints "true" if a round of self-training has written clearly fewer letters than the one before."""

from cribless.decoding.length import letters_in
from cribless.jobs import tool
from cribless.text.orthography import Orthography
from cribless.text.textfile import read_transcripts


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--most-lost", type=tool.fraction, default=0.05, help="a share of the letters")
    parser.add_paths("before", "after")
    args = parser.parse_args()
    texts = read_transcripts(args.before), read_transcripts(args.after)
    shared = texts[0].keys() & texts[1].keys()
    orthography = Orthography.load(args.after.parent)
    before, after = (letters_in((text[name] for name in shared), orthography) for text in texts)
    print("true" if after < (1 - args.most_lost) * before else "false")


if __name__ == "__main__":
    tool.run(main)
