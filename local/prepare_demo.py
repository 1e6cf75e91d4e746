#!/usr/bin/env python3
"""Fetches the Czech demo: the data directories train, dev and test, unrelated text, and word counts."""

from cribless.corpora import czech_text
from cribless.corpora.debian import Packages
from cribless.corpora.sets import czech_clips
from cribless.data.clips import make_data_dir
from cribless.files import write_lines
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--deb-dir", type=tool.optional_path, help="take the packages from this folder")
    parser.add_paths("dir")
    args = parser.parse_args()
    packages = Packages(args.deb_dir)
    for source in (czech_text.fortunes, czech_text.wesnoth):
        paragraphs = (" ".join(paragraph.split()) + "\n" for paragraph in source(packages))
        write_lines(args.dir / "raw_text" / f"{source.__name__}.txt", paragraphs)
    write_lines(
        args.dir / "word_counts", (f"{word} {count}" for word, count in czech_text.word_counts(100_000))
    )
    for subset in ("train", "dev", "test"):
        make_data_dir(czech_clips(packages, subset), args.dir / subset)


if __name__ == "__main__":
    tool.run(main)
