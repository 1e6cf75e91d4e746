#!/usr/bin/env python3
"""Cuts a data directory's utterances into short clips: the data directory <dir>, and <dir>/wav/<clip>.wav."""

import logging
from dataclasses import replace

from cribless.crowd.clips import cut_clips
from cribless.data.datadir import read_data_dir, write_data_dir
from cribless.errors import InputError
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--seconds", type=tool.positive, default=1.25, help="a clip's usual length")
    parser.add_argument(
        "--names-only",
        action="store_true",
        help="write no sound, and list the whole utterances too: all that a table of answers may name",
    )
    parser.add_paths("data", "dir")
    args = parser.parse_args()
    if args.seconds < 0.5:
        raise InputError("a clip needs at least 0.5 seconds. Raise --seconds.")
    data, folder = read_data_dir(args.data), None if args.names_only else args.dir / "wav"
    clips = replace(data, utterances=list(cut_clips(data, args.seconds, folder)), text={})
    if args.names_only:
        write_data_dir(args.dir, replace(clips, utterances=clips.utterances + data.utterances))
        return
    if not clips.utterances:
        raise InputError(f"{args.data} has no speech to cut. Give recordings with speech.")
    write_data_dir(args.dir, clips)
    logging.getLogger("cribless").info(
        "%d clips, %.1f minutes; left out %.1f minutes of silence",
        *(len(clips.utterances), clips.minutes, max(0.0, data.minutes - clips.minutes)),
    )


if __name__ == "__main__":
    tool.run(main)
