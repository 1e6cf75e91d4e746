#!/usr/bin/env python3
"""Makes the small copies of a data directory's utterances that report.html plays, into <dir>/sounds.json."""

from cribless.environment import cores
from cribless.data.datadir import read_data_dir
from cribless.data.wav_scp import check_commands
from cribless.jobs import runner, tool
from cribless.report.sound import make_sounds, write_sounds


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--nj", type=tool.count, default=cores(), help="processes, on this machine")
    parser.add_paths("data", "dir")
    args = parser.parse_args()
    check_commands(args.data)
    write_sounds(args.dir, make_sounds(read_data_dir(args.data), min(args.nj, cores())))


if __name__ == "__main__":
    tool.run(main)
