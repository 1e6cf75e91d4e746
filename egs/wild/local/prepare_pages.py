#!/usr/bin/env python3
"""Fetches three Czech manuals as folders of web pages, just as they are published."""

from cribless.corpora.debian import Packages
from cribless.corpora.texts import CZECH_PAGES
from cribless.files import copy_file
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--deb-dir", type=tool.optional_path, help="take the packages from this folder")
    parser.add_paths("dir")
    args = parser.parse_args()
    packages = Packages(args.deb_dir)
    for name, (package, pattern) in CZECH_PAGES.items():
        for number, page in enumerate(sorted(packages[package].rglob(pattern))):
            copy_file(page, args.dir / name / f"{number}-{page.name}")


if __name__ == "__main__":
    tool.run(main)
