#!/usr/bin/env python3
"""The jobs of steps/decipher.sh.

Each `restart` job trains a share of the random starts. Then `finish` learns <dir>/channel.json from the best,
and deciphers the phones into <dir>/text. If the given start wins, <dir>/start has a copy of it.
With only one share, `whole` does both.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from cribless.data.scoring import Transcripts
from cribless.decipher.channel import Channel
from cribless.decipher.control import reversed_sample, run_control
from cribless.decipher.groups import decipher_with_groups
from cribless.decipher.key import Key, decipher_lattices, encode, phone_table, read_phones
from cribless.decipher.letter_model import LanguageModels, read_bigram
from cribless.decipher.options import Schedule
from cribless.decipher.schedule import Scored, choose_channel, start_restarts, training_sample
from cribless.decoding.lang import read_symbols
from cribless.decoding.supervision import ARCHIVE
from cribless.errors import InputError
from cribless.files import read_json, write_json
from cribless.jobs import tool
from cribless.jobs.options import add_options, read_options
from cribless.lm.arpa import read_arpa
from cribless.ownership import remove
from cribless.text.orthography import Orthography
from cribless.text.textfile import write_transcripts

_VERSION = 1


def write_restarts(path: Path, restarts: list[Scored]) -> None:
    # The key is part of the file's released format.
    write_json(path, _VERSION, {"heat": [(float(s), c.lexical.tolist(), c.insertion) for s, c in restarts]})


def read_restarts(path: Path) -> list[Scored]:
    return [
        (s, Channel(np.array(table), insertion)) for s, table, insertion in read_json(path, _VERSION)["heat"]
    ]


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("part", choices=["restart", "finish", "whole"])
    add_options(parser, Schedule)
    parser.add_argument("--threads", type=tool.count, default=1)
    parser.add_argument("--control-for", type=tool.optional_path, help="write only <dir>/control.json")
    parser.add_argument("--start", type=tool.optional_path, help="a folder with a channel.json to begin from")
    parser.add_argument(
        "--groups", type=tool.boolean, default=False, help="learn digraphs, into <dir>/groups"
    )
    parser.add_argument("--quick", type=tool.boolean, default=False, help="train a good start briefly")
    parser.add_argument("--lattice-beam", type=tool.weight, default=0.0, help="if not 0, write lattices too")
    parser.add_job()
    parser.add_paths("phones", "lm", "dir")
    args = parser.parse_args()
    schedule = replace(read_options(Schedule, args), threads=args.threads)
    utterances, letters = read_phones(args.phones), read_symbols(args.lm / "lang/phones.txt")
    table = phone_table(utterances)
    learned = Key.load(args.control_for) if args.control_for else None
    if learned and (learned.letters, learned.phones) != (letters, table):
        raise InputError(f"{args.control_for} was learned from other phones or text. Give the same ones.")
    sample = [labels for _, labels in encode(utterances, table)]
    sample = training_sample(reversed_sample(sample, schedule) if learned else sample, schedule)
    shares = [args.dir / f"restarts.{job}" for job in range(1, args.nj + 1)]
    if args.part != "finish":
        restarts = start_restarts(
            read_bigram(args.lm, letters), len(table), sample, schedule, args.job, args.nj
        )
        write_restarts(shares[args.job - 1], restarts)
    if args.part == "restart":
        return
    models, restarts = (
        LanguageModels.load(args.lm, letters),
        [r for share in shares for r in read_restarts(share)],
    )
    start = Key.load(args.start).start_for(letters, table) if args.start else None
    channel, is_kept = choose_channel(models, restarts, sample, schedule, start, args.quick)
    if learned:
        run_control(models, learned.channel, channel, sample, schedule.threads).save(args.dir)
        return
    key = Key(letters, table, channel)
    key.save(args.dir)
    remove(args.dir / "start/channel.json")
    if start and is_kept:
        Key(letters, table, start).save(args.dir / "start")
    orthography = Orthography.load(args.lm / "lang")
    orthography.save(args.dir)
    scaled = key.scaled(schedule.channel_scale)
    words: Transcripts = scaled.apply(
        models.words, utterances, schedule.threads, orthography, args.quick and is_kept
    )
    remove(args.dir / ARCHIVE)
    if args.lattice_beam:
        decipher_lattices(scaled, models.words, utterances, args.lattice_beam).save(args.dir)
    remove(args.dir / "groups")
    if args.groups:
        model = read_arpa(args.lm / "word/lm.arpa.gz")
        words = decipher_with_groups(
            key, words, utterances, model, orthography, schedule, args.dir / "groups"
        )
    write_transcripts(args.dir / "text", words)


if __name__ == "__main__":
    tool.run(main)
