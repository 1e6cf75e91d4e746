#!/usr/bin/env python3
"""Reads what a person has transcribed or corrected: ELAN, TextGrid, tables and more, in a file or a folder.

Writes <dir>/corrections.json. If there are any, <dir>/text has their sentences and those of <text-dir>.
"""

import logging
from pathlib import Path

from cribless.audio.segment import MAX_SECONDS
from cribless.corrections.correction import spoken_words, why_unfit, write_corrections
from cribless.corrections.gather import Gatherer, place_of
from cribless.corrections.pauses import without_pauses
from cribless.data.datadir import read_data_dir
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.ownership import remove
from cribless.text.normalise import TextSummary
from cribless.text.orthography import Orthography
from cribless.text.textfile import read_lines


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument(
        "--out", type=Path, action="append", default=[], help="a folder that a run has written"
    )
    parser.add_argument(
        "--tier", default="", help="the tiers or the column with the speech, as in 'tx@*,other'"
    )
    parser.add_argument("--encoding", help="of files that are not UTF-8; by default it is guessed")
    parser.add_argument("transcripts", type=Path, nargs="+")
    parser.add_paths("data", "text_dir", "dir")
    args = parser.parse_args()
    orthography = Orthography.load(args.text_dir)
    gatherer = Gatherer(read_data_dir(args.data), args.out, args.tier, args.encoding, orthography)
    corrections = sorted(gatherer.gather(*args.transcripts), key=lambda c: (c.recording, c.start, c.text))
    summary = gatherer.summary
    alphabet = orthography.all_units() or set(TextSummary.load(args.text_dir).alphabet)
    for line in summary.formats:
        logging.getLogger("cribless").info("%s", line)
    corrections = without_pauses(corrections, args.text_dir / "text")
    sentences = []
    for correction in corrections:
        seconds = correction.end - correction.start
        # A long one is divided later, and a fault then costs only its own piece.
        if seconds <= MAX_SECONDS and (why := why_unfit(correction.text, alphabet, orthography)):
            summary.left_out.append((place_of(correction), f"kept, but not trained on: {why}"))
        else:
            summary.used, summary.minutes = summary.used + 1, summary.minutes + seconds / 60
            sentences.append(
                " ".join(
                    w
                    for w in spoken_words(correction.text, orthography)
                    if not why_unfit(w, alphabet, orthography)
                )
            )
    write_corrections(args.dir / "corrections.json", corrections)
    if corrections:
        write_lines(args.dir / "sentences", sentences)
        write_lines(args.dir / "text", [*read_lines(args.text_dir / "text"), *sentences])
    else:
        remove(args.dir / "text")
    orthography.save(args.dir)
    summary.save(args.dir)


if __name__ == "__main__":
    tool.run(main)
