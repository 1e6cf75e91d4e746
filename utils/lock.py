#!/usr/bin/env python3
"""Locks a recipe's work directory by a file that the calling shell holds open, as flock(1) would."""

from cribless.files import visible_files
from cribless.jobs import stamp, tool
from cribless.ownership import NOTES, keep_notes


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--was-used", type=tool.boolean, default=False, help="a run had been there before")
    parser.add_argument("descriptor", type=int)
    parser.add_paths("dir")
    args = parser.parse_args()
    stamp.lock(args.descriptor, args.dir)
    if args.was_used and not (args.dir / NOTES).exists():  # By a release that kept no notes of its files.
        for folder in sorted({file.parent for file in visible_files(args.dir)}, reverse=True):
            keep_notes(folder, takes_all=True)
    keep_notes(args.dir)


if __name__ == "__main__":
    tool.run(main)
