#!/usr/bin/env python3
"""Writes random recordings of the demo's training set to <dir>/train, and random sentences to <dir>/text."""

from cribless.data.datadir import read_data_dir, write_data_dir
from cribless.data.sample import choose, sample_minutes
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.text.normalise import read_sentences


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--minutes", type=tool.positive, required=True)
    parser.add_argument("--words", type=tool.count, required=True)
    parser.add_paths("demo", "dir")
    args = parser.parse_args()
    data, sentences = read_data_dir(args.demo / "train"), read_sentences(args.demo / "raw_text")
    write_data_dir(args.dir / "train", sample_minutes(data, args.minutes))
    write_lines(
        args.dir / "text", (" ".join(sentences[n]) for n in choose(list(map(len, sentences)), args.words))
    )


if __name__ == "__main__":
    tool.run(main)
