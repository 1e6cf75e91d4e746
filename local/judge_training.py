#!/usr/bin/env python3
"""Sums up decipherment and the rounds of self-training in <dir>/training.json, for the verdict and report.

With --text, the verdict rests on the last transcripts, whose ctm must have confidences. Without it, it rests
on <control>, from steps/decipher.sh --control-for; otherwise that may be "".
"""

from itertools import pairwise
from pathlib import Path
from statistics import fmean

from cribless.confidence.calibration import read_confidences
from cribless.decipher.channel import PAUSE_LABEL
from cribless.decipher.control import Control
from cribless.decipher.key import Key
from cribless.decoding.lang import BOUNDARY_LABEL
from cribless.decoding.length import change_between
from cribless.errors import InputError
from cribless.jobs import tool
from cribless.lm.likeness import likeness
from cribless.report.training import Training
from cribless.text.orthography import Orthography
from cribless.text.textfile import read_lines, read_transcripts


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--trusted", type=tool.optional_path, help="a person's labels, if any were used")
    parser.add_argument("--text", type=tool.optional_path, help="the normalised text")
    parser.add_paths("decipher")
    parser.add_argument("control", type=tool.optional_path)
    parser.add_paths("first_labels")
    parser.add_argument("rounds", type=Path, nargs="*", help="each round's transcripts")
    parser.add_paths("dir")
    args = parser.parse_args()
    if not args.text and not args.control:
        raise InputError("give --text or a control. See --help.")
    key, paths = Key.load(args.decipher), [args.first_labels, *args.rounds]
    texts, like_text, sureness = list(map(read_transcripts, paths)), None, None
    orthography = Orthography.load(args.decipher)
    errors = [
        change_between({n: w for n, w in old.items() if n in new}, new, orthography)
        for old, new in pairwise(texts)
    ]
    if args.text:
        sentences = [line.split() for line in read_lines(args.text)]
        like_text = round(likeness(sentences, [*texts[-1].values()], orthography), 3)
        words = [word for said in read_confidences(paths[-1].with_name("ctm")).values() for word in said]
        sureness = round(fmean([word.confidence or 0.0 for word in words] or [0.0]), 3)
    Training(
        margin=round(Control.load(args.control).margin, 3) if args.control else None,
        letters=key.letters[BOUNDARY_LABEL + 1 :],
        sounds=key.phones[PAUSE_LABEL + 1 :],
        table=key.channel.lexical[BOUNDARY_LABEL + 1 :, PAUSE_LABEL + 1 :].round(3).tolist(),
        changes=[round(change.rate, 1) if change.length else 100.0 for change in errors],
        words=[sum(map(len, text.values())) for text in texts[1:]],
        corrected=bool(args.trusted),
        likeness=like_text,
        sureness=sureness,
    ).save(args.dir)


if __name__ == "__main__":
    tool.run(main)
