#!/usr/bin/env python3
"""Prints Kaldi's score line for two Kaldi text files. Tokens are compared as they are written."""

from cribless.data.scoring import METRICS, score_files
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--metric", choices=METRICS, default="WER", help="CER counts the spaces too")
    parser.add_argument("--encoding", help="of files that are not UTF-8; by default it is guessed")
    parser.add_paths("ref", "hyp")
    args = parser.parse_args()
    print(score_files(args.ref, args.hyp, args.metric, encoding=args.encoding).line(args.metric))


if __name__ == "__main__":
    tool.run(main)
