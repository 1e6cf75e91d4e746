#!/usr/bin/env python3
"""Writes a random part of a data directory as another. A smaller part lies within a larger one."""

from fnmatch import fnmatchcase
from pathlib import Path

from cribless.data.datadir import read_data_dir, write_data_dir
from cribless.data.sample import sample_minutes
from cribless.errors import InputError
from cribless.jobs import tool
from cribless.text.textfile import read_transcripts


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--minutes", type=tool.positive, required=True, help="at most")
    parser.add_argument("--not-speakers", default="", help="a pattern, such as '*/en*'")
    parser.add_argument(
        "--among", type=tool.optional_path, help="a Kaldi text file: keep to its utterances, with it"
    )
    parser.add_argument(
        "--without", type=Path, action="append", default=[], help="a data directory's utterances"
    )
    parser.add_paths("data", "dir")
    args = parser.parse_args()
    data = read_data_dir(args.data)
    data.utterances = [u for u in data.utterances if not fnmatchcase(u.speaker, args.not_speakers)]
    taken = {u.name for folder in args.without for u in read_data_dir(folder).utterances}
    data.utterances = [u for u in data.utterances if u.name not in taken]
    part = sample_minutes(data, args.minutes)
    if args.among:
        text = read_transcripts(args.among)
        part.utterances = [u for u in part.utterances if u.name in text]
        part.recordings = {u.recording: part.recordings[u.recording] for u in part.utterances}
        part.text = {u.name: text[u.name] for u in part.utterances}
    if not part.utterances:
        raise InputError(f"no utterance of {args.data} fits in {args.minutes:g} minutes. Ask for more.")
    write_data_dir(args.dir, part)


if __name__ == "__main__":
    tool.run(main)
