#!/usr/bin/env python3
"""Prints how often the words of a ctm are right, for each range of confidence."""

import kaldialign
import numpy as np

from cribless.decoding.ctm import read_ctm
from cribless.jobs import tool
from cribless.text.textfile import read_transcripts

EDGES = (0.0, 0.5, 0.7, 0.9, 1.0)


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("ref", "ctm")
    args = parser.parse_args()
    references, right, confidences = read_transcripts(args.ref), list[bool](), list[float]()
    for name, tokens in read_ctm(args.ctm).items():
        pairs = kaldialign.align(references[name], [token.text for token in tokens], "")
        right += [said == found for said, found in pairs if found]
        confidences += [token.confidence or 0.0 for token in tokens]
    words, hits = (np.histogram(confidences, EDGES, weights=w)[0] for w in (None, np.array(right, float)))
    for low, high, count, hit in zip(EDGES, EDGES[1:], words, hits, strict=False):
        print(f"Confidence {low} to {high}: {count} words, {100 * hit / max(count, 1):.0f}% right")


if __name__ == "__main__":
    tool.run(main)
