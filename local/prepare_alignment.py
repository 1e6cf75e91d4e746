#!/usr/bin/env python3
"""Reads the transcripts that are to be aligned, of any kind that --transcripts takes.

Writes <dir>/stretches.json, and <dir>/data: the recordings of <data> that have a transcript.
"""

import logging
from dataclasses import replace

from cribless.alignment.pieces import Speller
from cribless.corrections.stretches import StretchGatherer, write_stretches
from cribless.data.datadir import read_data_dir, write_data_dir
from cribless.errors import InputError
from cribless.jobs import tool
from cribless.text.orthography import Orthography

log = logging.getLogger("cribless")


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--tier", default="", help="the tiers or the column with the speech")
    parser.add_argument("--encoding", help="of files that are not UTF-8; by default it is guessed")
    parser.add_argument("--use-times", type=tool.boolean, default=True, help="if false, only their order")
    parser.add_argument(
        "--unread", type=tool.optional_path, help="a folder among the transcripts to pass over"
    )
    parser.add_argument("--paired", type=tool.boolean, default=False, help="one file, of the one recording")
    parser.add_paths("model", "transcripts", "data", "dir")
    args = parser.parse_args()
    data, orthography = read_data_dir(args.data), Orthography.load(args.model)
    if not data.utterances:
        raise InputError(
            f"no speech was found in {min(data.recordings.values())}. For song or whispers, pass --vad false."
        )
    gatherer = StretchGatherer(
        data, args.tier, args.encoding or None, orthography, args.use_times, args.unread
    )
    stretches, summary = gatherer.stretches(args.transcripts, args.paired), gatherer.summary
    names = {s.recording for s in stretches} & {u.recording for u in data.utterances}
    if not names:
        example = "".join(f" ({place}: {why})" for place, why in summary.left_out[:1])
        raise InputError(
            f"{args.transcripts} has no text for any of the speech{example}. Give files with words in them."
        )
    if (share := Speller.of_model(args.model).share_unknown(s.text for s in stretches)) > 0.5:
        raise InputError(
            f"{args.transcripts}: {share:.0%} of its letters are unknown to {args.model}. Give a model of "
            "this language and script; or, if the wrong tier was read, name the right one with --tier."
        )
    for line in summary.formats:
        log.info("%s", line)
    write_stretches(args.dir, stretches)
    summary.save(args.dir)
    recordings = {name: data.recordings[name] for name in names}
    utterances = [u for u in data.utterances if u.recording in names]
    write_data_dir(args.dir / "data", replace(data, recordings=recordings, utterances=utterances))


if __name__ == "__main__":
    tool.run(main)
