#!/usr/bin/env python3
"""Fetches a corpus: the data directories train, dev and test, unrelated text, and word counts.

The set train has no transcripts. With --target-corpus, the speech is that corpus's.
"""

from pathlib import Path

from cribless.corpora import published_sets, texts
from cribless.corpora.debian import Packages
from cribless.corpora.layout import SUBSETS, language_of
from cribless.corpora.published import FORM, parse_corpus
from cribless.corpora.sets import target_clips, target_language
from cribless.data.clips import make_data_dir
from cribless.errors import InputError
from cribless.files import write_lines
from cribless.jobs import tool


def write_text(packages: Packages, language: str, folder: Path) -> None:
    if language not in texts.SOURCES:
        raise InputError(f"there is no text in '{language}' to fetch. Give the recipe some with --text.")
    for source in texts.SOURCES[language]:
        paragraphs = (" ".join(paragraph.split()) + "\n" for paragraph in source(packages, language))
        write_lines(folder / "raw_text" / f"{source.__name__}.txt", paragraphs)
    counts = texts.word_counts(language, 100_000)
    write_lines(folder / "word_counts", (f"{word} {count}" for word, count in counts))


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--deb-dir", type=tool.optional_path, help="take the packages from this folder")
    parser.add_argument("--language", type=target_language, default="cs", help="czech, dutch or russian")
    parser.add_argument("--target-corpus", type=parse_corpus, help=FORM)
    parser.add_argument("--fetch-text", type=tool.boolean, default=True, help="if false, only the speech")
    parser.add_paths("dir")
    args = parser.parse_args()
    packages, corpus = Packages(args.deb_dir), args.target_corpus
    if args.fetch_text:
        write_text(packages, language_of(corpus.language) if corpus else args.language, args.dir)
    for subset in SUBSETS:
        if corpus:
            clips = published_sets.word_clips(corpus, subset, with_text=subset != "train")
            published_sets.save(clips, args.dir / subset, corpus.folder)
        else:
            make_data_dir(target_clips(packages, args.language, subset), args.dir / subset)


if __name__ == "__main__":
    tool.run(main)
