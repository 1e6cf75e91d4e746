#!/usr/bin/env python3
"""Learns the map from a word's posterior to its confidence, and writes <dir>/calibration.json.

Each set is a Kaldi text file of true transcripts, and a ctm of steps/decode.sh --confidences true. Sets of
one language or domain share a GROUP. If <dir> is a model, it uses this map from then on.
"""

import logging
from collections import defaultdict
from pathlib import Path

from cribless.confidence.calibration import Marked, learn
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--set", nargs=3, action="append", required=True, metavar=("GROUP", "REF", "CTM"))
    parser.add_paths("dir")
    args = parser.parse_args()
    groups = defaultdict(list)
    for group, reference, ctm in args.set:
        groups[group].append(Marked.read(Path(reference), Path(ctm)))
    (found := learn(groups)).save(args.dir)
    knots = zip(found.posteriors, found.confidences, strict=True)
    logging.getLogger("cribless").info("The map: %s", ", ".join(f"{p:.2f} to {c:.2f}" for p, c in knots))


if __name__ == "__main__":
    tool.run(main)
