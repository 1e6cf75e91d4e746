#!/usr/bin/env python3
"""Fetches the universal recogniser's data, with pooled phones as text.

<dir>/train holds the source languages. <dir>/dev and <dir>/test serve only for scoring: they are Czech,
or the language that is left out.
"""

from cribless.corpora.debian import Packages
from cribless.corpora.sets import source_clips, target_clips
from cribless.data.clips import make_data_dir
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--deb-dir", type=tool.optional_path, help="take the packages from this folder")
    parser.add_argument(
        "--leave-out", choices=["", "cs", "nl", "ru"], default="", help="a language not to train on"
    )
    parser.add_paths("dir")
    args = parser.parse_args()
    packages = Packages(args.deb_dir)
    make_data_dir(source_clips(packages, args.leave_out), args.dir / "train")
    for subset in ("dev", "test"):
        make_data_dir(target_clips(packages, args.leave_out or "cs", subset, phones=True), args.dir / subset)


if __name__ == "__main__":
    tool.run(main)
