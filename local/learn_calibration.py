#!/usr/bin/env python3
"""Learns the map from a word's posterior to its confidence, and writes <dir>/calibration.json.

Each set is a Kaldi text file of true transcripts, and a ctm of steps/decode.sh --confidences true. Sets of
one language or domain share a GROUP. If <dir> is a model, it uses this map from then on. A second map, of
characters, gives the estimated error where a script has no spaces.
"""

import logging
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from cribless.confidence.calibration import Marked, learn
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--set", nargs=3, action="append", required=True, metavar=("GROUP", "REF", "CTM"))
    parser.add_paths("dir")
    args = parser.parse_args()
    words, characters = defaultdict(list), defaultdict(list)
    for group, reference, ctm in args.set:
        words[group].append(Marked.read(Path(reference), Path(ctm)))
        characters[group].append(Marked.read(Path(reference), Path(ctm), in_characters=True))
    (found := replace(learn(words), characters=learn(characters))).save(args.dir)
    knots = zip(found.posteriors, found.confidences, strict=True)
    logging.getLogger("cribless").info("The map: %s", ", ".join(f"{p:.2f} to {c:.2f}" for p, c in knots))


if __name__ == "__main__":
    tool.run(main)
