#!/usr/bin/env python3
"""Normalises a text, or a folder of texts, into <dir>/text: a sentence of lower-case words on each line."""

from cribless.data.normalise import read_sentences, read_word_counts
from cribless.files import write_lines
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--word-counts", type=tool.optional_path, help="is normalised into <dir>/word_counts")
    parser.add_argument("--encoding", help="of files that are not UTF-8")
    parser.add_argument("--min-words", type=tool.count, default=1, help="refuse less text than this")
    parser.add_argument("--pieces", type=int, default=0, help="if not 0, words of any length are allowed")
    parser.add_paths("text", "dir")
    args = parser.parse_args()
    sentences = read_sentences(args.text, args.encoding, args.min_words, long_words=bool(args.pieces))
    if args.word_counts:
        counts = read_word_counts(args.word_counts, sentences, args.encoding)
        write_lines(args.dir / "word_counts", (f"{word} {count!r}" for word, count in counts.items()))
    write_lines(args.dir / "text", map(" ".join, sentences))


if __name__ == "__main__":
    tool.run(main)
