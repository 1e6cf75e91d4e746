#!/usr/bin/env python3
"""Fetches the universal recogniser's data, with pooled phones as text.

<dir>/train holds the source languages. <dir>/dev and <dir>/test serve only for scoring: they are Czech,
or the language that is left out, or --target-corpus. No source in their language is used.
"""

from cribless.corpora import published_sets
from cribless.corpora.debian import Packages
from cribless.corpora.layout import language_of
from cribless.corpora.published import FORM, parse_corpus, without_language
from cribless.corpora.sets import source_clips, target_clips
from cribless.data.clips import make_data_dir
from cribless.errors import InputError
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--deb-dir", type=tool.optional_path, help="take the packages from this folder")
    parser.add_argument(
        "--leave-out", choices=["", "cs", "nl", "ru"], default="", help="a language not to train on"
    )
    parser.add_argument("--target-corpus", type=parse_corpus, help=FORM)
    parser.add_argument(
        "--source-corpus", type=parse_corpus, action="append", default=[], help="in place of the free corpora"
    )
    parser.add_paths("dir")
    args = parser.parse_args()
    packages, target = Packages(args.deb_dir), args.target_corpus
    language = language_of(target.language) if target else args.leave_out or "cs"
    if args.leave_out not in ("", language):
        raise InputError(
            f"--leave-out {args.leave_out} and --target-corpus name two languages. Give only one."
        )
    sources = without_language(args.source_corpus, language)
    for subset in ("dev", "test"):
        if target:
            published_sets.save(published_sets.phone_clips(target, subset), args.dir / subset, target.folder)
        else:
            make_data_dir(target_clips(packages, language, subset, phones=True), args.dir / subset)
    if sources:
        published_sets.save(published_sets.source_clips(sources), args.dir / "train", sources[0].folder)
    else:
        make_data_dir(source_clips(packages, language), args.dir / "train")


if __name__ == "__main__":
    tool.run(main)
