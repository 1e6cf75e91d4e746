#!/usr/bin/env python3
"""Makes a Kaldi data directory from another, or from a folder of recordings. A subfolder is a speaker."""

import math
from pathlib import Path

from cribless.environment import cores
from cribless.data.clips import (
    cut_utterances,
    find_audio,
    most_hours,
    stated_hours,
)
from cribless.errors import InputError
from cribless.jobs import runner, tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--min-minutes", type=float, default=0.0, help="refuse less audio than this")
    parser.add_argument("--max-hours", type=tool.positive, default=math.inf, help="refuse more than this")
    parser.add_argument(
        "--vad", type=tool.boolean, default=True, help="if false, recordings keep all their sound"
    )
    parser.add_argument("--nj", type=tool.count, default=cores(), help="processes, on this machine")
    parser.add_argument("places", metavar="audio", type=Path, nargs="+")
    parser.add_paths("dir")
    args = parser.parse_args()
    if args.dir.resolve() in [place.resolve() for place in args.places]:
        raise InputError(f"{args.dir} is the input too. Choose another output folder.")
    given, args.audio = find_audio(args.places), " and ".join(map(str, args.places))

    def check_size(hours: float) -> None:
        if hours > args.max_hours:
            raise InputError(
                f"{args.audio} has {hours:.1f} hours of audio, and the limit is {args.max_hours:g}. Train on "
                "a part and transcribe the rest, or raise --max-hours: features take 0.3 GB of disk an hour."
            )

    if most_hours(given.data) > args.max_hours:
        check_size(stated_hours(given.data))
    processes = min(args.nj, cores())
    found = cut_utterances(given, args.vad, processes)
    if args.vad and found.data.minutes < args.min_minutes <= sum(found.data.seconds.values()) / 60:
        with_all = cut_utterances(given, False, processes)
        if with_all.data.minutes >= args.min_minutes:
            found = with_all
            logging.getLogger("cribless").warning(
                "Warning: hardly any speech was detected in %s. In case it is song or whispers, all of its "
                "sound is used.",
                args.audio,
            )
    data = found.save(args.dir)
    check_size(data.minutes / 60)
    if not data.recordings:
        raise InputError(
            f"No file in {args.audio} can be read as audio. Convert the recordings to WAV or FLAC."
        )
    if args.vad and data.minutes < args.min_minutes <= (sound := sum(data.seconds.values()) / 60):
        raise InputError(
            f"{args.audio} has {sound:.1f} minutes of sound, but speech was detected in only "
            f"{data.minutes:.1f}, and training needs at least {args.min_minutes:g}. Add recordings; or, if "
            "these are song or whispers, pass --vad false."
        )
    if data.minutes < args.min_minutes:
        raise InputError(
            f"{args.audio} has {data.minutes:.1f} minutes of usable audio, and training needs at least "
            f"{args.min_minutes:g}. Add recordings; an hour is a good amount."
        )


if __name__ == "__main__":
    tool.run(main)
