#!/usr/bin/env python3
"""Makes a Kaldi data directory from another, or from a folder of recordings. A subfolder is a speaker."""

from cribless.data.clips import adopt_data_dir, find_clips, make_data_dir
from cribless.errors import InputError
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--min-minutes", type=float, default=0.0, help="refuse less audio than this")
    parser.add_paths("audio", "dir")
    args = parser.parse_args()
    if args.audio.resolve() == args.dir.resolve():
        raise InputError(f"{args.dir} is the input too. Choose another output folder.")
    if (args.audio / "wav.scp").exists():
        data = adopt_data_dir(args.audio, args.dir)
    elif clips := find_clips(args.audio):
        data = make_data_dir(clips, args.dir)
    else:
        raise InputError(f"{args.audio} holds no audio files. Give the folder that holds the recordings.")
    if not data.recordings:
        raise InputError(
            f"No file in {args.audio} can be read as audio. Convert the recordings to WAV or FLAC."
        )
    if data.minutes < args.min_minutes:
        raise InputError(
            f"{args.audio} has {data.minutes:.1f} minutes of usable audio, and training needs at least "
            f"{args.min_minutes:g}. Add recordings; an hour is a good amount."
        )


if __name__ == "__main__":
    tool.run(main)
