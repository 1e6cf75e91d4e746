#!/usr/bin/env python3
"""Joins the decoding jobs' output into <dir>/text and <dir>/ctm, and their lattices into supervision."""

import math

from cribless.data.datadir import read_data_dir
from cribless.decipher.channel import PAUSE
from cribless.decoding.archive import Archive
from cribless.decoding.ctm import ALTERNATIVES, Token, read_ctm, with_pauses, write_ctm
from cribless.decoding.lang import read_symbols
from cribless.decoding.supervision import ARCHIVE, Supervision, joined
from cribless.jobs import tool
from cribless.ownership import remove
from cribless.text.textfile import write_transcripts


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--nj", type=tool.count, default=1)
    parser.add_argument(
        "--min-pause", type=float, default=0.0, help=f"write {PAUSE} in gaps of so many seconds"
    )
    parser.add_argument("--lattices", type=tool.boolean, default=True, help="if false, the jobs write none")
    parser.add_paths("data", "dir")
    args = parser.parse_args()
    tokens: dict[str, list[Token]] = {utterance.name: [] for utterance in read_data_dir(args.data).utterances}
    for job in range(1, args.nj + 1):
        tokens |= read_ctm(args.dir / f"ctm.{job}")
    write_ctm(args.dir / "ctm", tokens)
    if parts := [
        path for job in range(1, args.nj + 1) if (path := args.dir / f"{ALTERNATIVES}.{job}").exists()
    ]:
        write_ctm(args.dir / ALTERNATIVES, {name: t for part in parts for name, t in read_ctm(part).items()})
    seconds = args.min_pause or math.inf
    write_transcripts(args.dir / "text", {name: with_pauses(t, PAUSE, seconds) for name, t in tokens.items()})
    remove(args.dir / ARCHIVE)
    archives = [args.dir / f"lattices.{job}.far" for job in range(1, args.nj + 1) if args.lattices]
    if lattices := joined(list(map(Archive, archives))):
        Supervision(read_symbols(args.dir / "phones.txt"), lattices).save(args.dir)
    for path in [*archives, *parts, *(args.dir / f"ctm.{job}" for job in range(1, args.nj + 1))]:
        remove(path)


if __name__ == "__main__":
    tool.run(main)
