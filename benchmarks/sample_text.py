#!/usr/bin/env python3
"""Writes random sentences of a text to <dir>/text."""

from cribless.data.sample import choose
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.text.normalise import read_sentences


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--words", type=tool.count, required=True)
    parser.add_paths("text", "dir")
    args = parser.parse_args()
    sentences = read_sentences(args.text)
    chosen = choose(list(map(len, sentences)), args.words)
    write_lines(args.dir / "text", (" ".join(sentences[place]) for place in chosen))


if __name__ == "__main__":
    tool.run(main)
