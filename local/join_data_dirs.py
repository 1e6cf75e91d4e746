#!/usr/bin/env python3
"""Joins two data directories, without their transcripts. An utterance that is in both is taken once."""

from cribless.data.datadir import DataDir, read_data_dir, write_data_dir
from cribless.errors import InputError
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("first", "second", "dir")
    args = parser.parse_args()
    first, second = read_data_dir(args.first), read_data_dir(args.second)
    utterances = {u.name: u for u in first.utterances}
    clashes = [
        name for name, entry in second.recordings.items() if first.recordings.get(name, entry) != entry
    ]
    clashes += [
        u.name for u in second.utterances if utterances.setdefault(u.name, u).recording != u.recording
    ]
    if clashes:
        raise InputError(f"{clashes[0]} is other audio in {args.first} than in {args.second}. Rename one.")
    recordings, seconds = first.recordings | second.recordings, first.seconds | second.seconds
    write_data_dir(args.dir, DataDir(recordings, list(utterances.values()), {}, seconds))


if __name__ == "__main__":
    tool.run(main)
