#!/usr/bin/env python3
"""Fetches the universal recogniser's data, with pooled phones as text.

<dir>/train holds the source languages. <dir>/dev and <dir>/test are Czech, and serve only for scoring.
"""

from cribless.corpora.debian import Packages
from cribless.corpora.sets import czech_clips, source_clips
from cribless.data.clips import make_data_dir
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--deb-dir", type=tool.optional_path, help="take the packages from this folder")
    parser.add_paths("dir")
    args = parser.parse_args()
    packages = Packages(args.deb_dir)
    make_data_dir(source_clips(packages), args.dir / "train")
    for subset in ("dev", "test"):
        make_data_dir(czech_clips(packages, subset, phones=True), args.dir / subset)


if __name__ == "__main__":
    tool.run(main)
