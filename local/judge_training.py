#!/usr/bin/env python3
"""Sums up decipherment and the rounds of self-training in <dir>/training.json, for the verdict and report."""

from itertools import pairwise
from pathlib import Path

from cribless.data.scoring import score
from cribless.data.textfile import read_transcripts
from cribless.decipher.channel import PAUSE_LABEL
from cribless.decipher.control import Control
from cribless.decipher.key import Key
from cribless.decoding.lang import BOUNDARY_LABEL
from cribless.jobs import tool
from cribless.report.training import Training


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--trusted", type=tool.optional_path, help="a person's labels, if any were used")
    parser.add_paths("decipher", "control", "first_labels")
    parser.add_argument("rounds", type=Path, nargs="+", help="each round's transcripts")
    parser.add_paths("dir")
    args = parser.parse_args()
    key, texts = (
        Key.load(args.decipher),
        [read_transcripts(path) for path in (args.first_labels, *args.rounds)],
    )
    errors = [score({n: w for n, w in old.items() if n in new}, new, "CER") for old, new in pairwise(texts)]
    Training(
        margin=round(Control.load(args.control).margin, 3),
        letters=key.letters[BOUNDARY_LABEL + 1 :],
        sounds=key.phones[PAUSE_LABEL + 1 :],
        table=key.channel.lexical[BOUNDARY_LABEL + 1 :, PAUSE_LABEL + 1 :].round(3).tolist(),
        changes=[round(change.rate, 1) if change.length else 100.0 for change in errors],
        words=[sum(map(len, text.values())) for text in texts[1:]],
        corrected=bool(args.trusted),
    ).save(args.dir)


if __name__ == "__main__":
    tool.run(main)
