#!/usr/bin/env python3
"""Writes a user's transcripts, by recording: <dir>/text, <dir>/ctm, and the list <dir>/skipped."""

from cribless.data.datadir import read_data_dir
from cribless.decoding.ctm import read_ctm
from cribless.files import copy_file
from cribless.jobs import tool
from cribless.report.transcripts import write_recordings


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("data", "decode", "dir")
    args = parser.parse_args()
    write_recordings(read_data_dir(args.data), read_ctm(args.decode / "ctm"), args.dir)
    if (args.data / "skipped").exists():
        copy_file(args.data / "skipped", args.dir / "skipped")


if __name__ == "__main__":
    tool.run(main)
