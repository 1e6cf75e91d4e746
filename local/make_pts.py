#!/usr/bin/env python3
"""The two parts of steps/make_pts.sh: one job, and join."""

import logging

import pywrapfst as fst

from cribless.crowd.misperception import Misperception
from cribless.crowd.networks import join_clips, read_networks
from cribless.crowd.transcription import Transcriber, likeliest_phones
from cribless.data.datadir import read_data_dir
from cribless.decoding.lang import read_fst, read_symbols, write_fst
from cribless.decoding.supervision import Supervision
from cribless.errors import InputError
from cribless.jobs import tool
from cribless.ownership import remove
from cribless.progress import Progress
from cribless.text.textfile import write_transcripts


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("part", choices=["job", "join"])
    parser.add_argument("--beam", type=tool.positive, default=4.0)
    parser.add_job()
    parser.add_paths("data", "clips", "merged", "misperception", "lm", "dir")
    args = parser.parse_args()
    data, clips, channel = (
        read_data_dir(args.data),
        read_data_dir(args.clips),
        Misperception.load(args.misperception),
    )
    if channel.phones != read_symbols(args.lm / "phones.txt"):
        raise InputError(
            f"{args.misperception} and {args.lm} have different phones. Make both with one table."
        )
    networks, phone_model = (
        join_clips(data, clips, read_networks(args.merged, clips)),
        read_fst(args.lm / "bigram.fst"),
    )
    acceptors: dict[str, fst.Fst] = {}
    made = Supervision(channel.phones, acceptors)
    if args.part == "job":
        transcribe, mine = (
            Transcriber(channel, phone_model, args.beam),
            tool.share(list(networks), args.job, args.nj),
        )
        progress = Progress(len(mine), 1 / args.nj)
        for name in mine:
            if (acceptor := transcribe(networks[name])) is not None:
                acceptors[name] = acceptor
            progress.advance()
        remove(args.dir / f"part.{args.job}")
        if made.acceptors:
            made.save(args.dir / f"part.{args.job}")
        return
    parts = [part for job in range(1, args.nj + 1) if (part := args.dir / f"part.{job}").exists()]
    for part in parts:
        acceptors.update(Supervision.load(part).acceptors)
    if not parts:
        raise InputError(
            f"{args.lm} allows none of the answers in {args.merged}. Check that it is a phone model."
        )
    made.save(args.dir)
    write_fst(args.dir / "denominator.fst", phone_model)
    best = {name: likeliest_phones(acceptor, made.units) for name, acceptor in made.acceptors.items()}
    write_transcripts(args.dir / "text", {u.name: best.get(u.name, []) for u in data.utterances})
    for part in parts:
        remove(part)
    logging.getLogger("cribless").info("%d of those have a probabilistic transcription", len(best))


if __name__ == "__main__":
    tool.run(main)
