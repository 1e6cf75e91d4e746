#!/usr/bin/env python3
"""The three parts of steps/export_kaldi_data.sh: begin, one job that converts recordings, and join."""

from cribless.data.wav_scp import check_commands
from cribless.jobs import tool
from cribless.kaldi.data import convert, read_source, write_tables
from cribless.ownership import remove
from cribless.progress import Progress


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("part", choices=["begin", "job", "join"])
    parser.add_job()
    parser.add_paths("data", "dir")
    args = parser.parse_args()
    data = read_source(args.data, args.dir)
    if args.part == "begin":
        check_commands(args.data)
        remove(args.dir / "wav.scp")  # So that a run cut short leaves no data directory.
    elif args.part == "job":
        mine = tool.share(list(data.recordings.items()), args.job, args.nj)
        progress = Progress(len(mine), 1 / args.nj)
        for name, entry in mine:
            convert(name, entry, args.dir)
            progress.advance()
    else:
        write_tables(data, args.dir)


if __name__ == "__main__":
    tool.run(main)
