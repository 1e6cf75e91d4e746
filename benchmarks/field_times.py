#!/usr/bin/env python3
"""Compares the word times in the ELAN file of the joined MP3 with those found in the separate clips."""

from collections import defaultdict

import numpy as np
import pympi

from cribless.decoding.ctm import read_ctm
from cribless.jobs import tool
from cribless.text.textfile import read_table


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("out", "clips", "ctm")
    args = parser.parse_args()
    (path,), clips, expected = args.out.glob("elan/*.eaf"), read_table(args.clips), defaultdict(list)
    for name, tokens in read_ctm(args.ctm).items():
        for token in tokens:
            expected[token.text].append(float(clips[name].split()[0]) + token.start)
    words = pympi.Eaf(path).get_annotation_data_for_tier("words")
    for title, part in (("All", words), ("The last tenth", words[-len(words) // 10 :])):
        gaps = np.array(
            [min((abs(t - start / 1000) for t in expected[w]), default=np.inf) for start, _, w in part]
        )
        paired = gaps[gaps < 2]
        print(
            f"{title}: {len(paired)} of {len(part)} words are in both, within 2 s. Their starts differ by a "
            f"median of {1000 * np.median(paired):.0f} ms; {np.mean(paired <= 0.1):.1%} are within 100 ms."
        )


if __name__ == "__main__":
    tool.run(main)
