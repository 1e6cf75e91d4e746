#!/usr/bin/env python3
"""Prints Kaldi's score line for two Kaldi text files. By default, tokens are compared as they are written."""

from cribless.data.scoring import METRICS, score_files
from cribless.jobs import tool
from cribless.text.orthography import Orthography


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--metric", choices=METRICS, default="WER", help="CER counts the spaces too")
    parser.add_argument("--encoding", help="of files that are not UTF-8; by default it is guessed")
    parser.add_argument(
        "--orthography", type=tool.optional_path, help="a model, by whose spelling both are normalised"
    )
    parser.add_argument(
        "--marks", type=tool.boolean, default=True, help="if false, accents and tones do not count"
    )
    parser.add_paths("ref", "hyp")
    args = parser.parse_args()
    orthography = Orthography.named(args.orthography) if args.orthography else None
    print(
        score_files(args.ref, args.hyp, args.metric, (), args.encoding, orthography, args.marks).line(
            args.metric
        )
    )


if __name__ == "__main__":
    tool.run(main)
