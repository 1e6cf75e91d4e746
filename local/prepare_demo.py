#!/usr/bin/env python3
"""Fetches a corpus: the data directories train, dev and test, unrelated text, and word counts."""

from cribless.corpora import texts
from cribless.corpora.debian import Packages
from cribless.corpora.sets import target_clips, target_language
from cribless.data.clips import make_data_dir
from cribless.files import write_lines
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--deb-dir", type=tool.optional_path, help="take the packages from this folder")
    parser.add_argument("--language", type=target_language, default="cs", help="czech, dutch or russian")
    parser.add_paths("dir")
    args = parser.parse_args()
    packages = Packages(args.deb_dir)
    for source in texts.SOURCES[args.language]:
        paragraphs = (" ".join(paragraph.split()) + "\n" for paragraph in source(packages, args.language))
        write_lines(args.dir / "raw_text" / f"{source.__name__}.txt", paragraphs)
    write_lines(
        args.dir / "word_counts",
        (f"{word} {count}" for word, count in texts.word_counts(args.language, 100_000)),
    )
    for subset in ("train", "dev", "test"):
        make_data_dir(target_clips(packages, args.language, subset), args.dir / subset)


if __name__ == "__main__":
    tool.run(main)
