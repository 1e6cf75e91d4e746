#!/usr/bin/env python3
"""Writes random recordings of the demo's training set to <dir>/train, and random sentences to <dir>/text."""

from collections.abc import Sequence

import numpy as np

from cribless.data.datadir import DataDir, read_data_dir, write_data_dir
from cribless.data.normalise import read_sentences
from cribless.files import write_lines
from cribless.jobs import tool


def choose(sizes: Sequence[float], total: float) -> list[int]:
    order = np.random.default_rng(0).permutation(len(sizes))
    return sorted(order[np.cumsum(np.take(sizes, order)) <= total])


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--minutes", type=tool.positive, required=True)
    parser.add_argument("--words", type=tool.count, required=True)
    parser.add_paths("demo", "dir")
    args = parser.parse_args()
    data, sentences = read_data_dir(args.demo / "train"), read_sentences(args.demo / "raw_text")
    kept = [data.utterances[n] for n in choose([u.end - u.start for u in data.utterances], 60 * args.minutes)]
    write_data_dir(
        args.dir / "train", DataDir({u.recording: data.recordings[u.recording] for u in kept}, kept)
    )
    write_lines(
        args.dir / "text", (" ".join(sentences[n]) for n in choose(list(map(len, sentences)), args.words))
    )


if __name__ == "__main__":
    tool.run(main)
