#!/usr/bin/env python3
"""Normalises a text, or a folder of texts, into <dir>/text: a sentence of lower-case words on each line."""

import math

from cribless.data.normalise import read_text, read_word_counts
from cribless.files import write_lines
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--word-counts", type=tool.optional_path, help="is normalised into <dir>/word_counts")
    parser.add_argument("--encoding", help="of files that are not UTF-8; by default it is guessed")
    parser.add_argument("--min-words", type=tool.count, default=1, help="refuse less text than this")
    parser.add_argument("--max-words", type=tool.count, default=math.inf, help="refuse more text than this")
    parser.add_argument("--pieces", type=int, default=0, help="if not 0, words of any length are allowed")
    parser.add_paths("text", "dir")
    args = parser.parse_args()
    sentences, summary = read_text(
        args.text, args.encoding, args.min_words, bool(args.pieces), args.max_words
    )
    if args.word_counts:
        counts = read_word_counts(args.word_counts, sentences, args.encoding)
        write_lines(args.dir / "word_counts", (f"{word} {count!r}" for word, count in counts.items()))
    write_lines(args.dir / "text", map(" ".join, sentences))
    summary.save(args.dir)


if __name__ == "__main__":
    tool.run(main)
