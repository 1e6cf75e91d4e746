#!/usr/bin/env python3
"""Simulates a larger corpus from the demo's: <dir>/train with --copies, or <dir>/text with --words.

Each copy of the speech has speakers of its own. In the text, a word follows the demo's own text,
or else is drawn from the word counts. So it has more distinct n-grams than real text of its size.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from cribless.data.datadir import DataDir, read_data_dir, write_data_dir
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.text.normalise import read_sentences, read_word_counts

_DRAWN = 0.4  # The share of the words.


def copied(data: DataDir, copies: int, shift: float) -> DataDir:
    """Copy n starts n times `shift` later, so that the feature cache does not know it."""
    made = DataDir()
    for n in range(copies):
        made.recordings |= {f"{n}/{name}": source for name, source in data.recordings.items()}
        made.utterances += [
            replace(
                u,
                name=f"{n}/{u.name}",
                recording=f"{n}/{u.recording}",
                speaker=f"{n}/{u.speaker}",
                start=u.start + n * shift,
            )
            for u in data.utterances
        ]
    return made


def simulated_text(demo: Path, size: int) -> Iterator[str]:
    sentences, random = read_sentences(demo / "raw_text"), np.random.default_rng(0)
    counts = read_word_counts(demo / "word_counts", sentences)
    words, odds = np.array(list(counts), object), np.array(list(counts.values()))
    real = np.array([word for sentence in sentences for word in sentence], object)
    ends = np.cumsum(list(map(len, sentences)))[:-1]
    for _ in range(-(-size // len(real))):
        drawn = random.choice(words, len(real), p=odds / odds.sum())
        yield from map(" ".join, np.split(np.where(random.random(len(real)) < _DRAWN, drawn, real), ends))


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--copies", type=tool.count)
    parser.add_argument("--fresh", type=tool.boolean, default=True, help="no copy has another's features")
    parser.add_argument("--words", type=tool.count)
    parser.add_paths("demo", "dir")
    args = parser.parse_args()
    if args.copies:
        write_data_dir(
            args.dir / "train", copied(read_data_dir(args.demo / "train"), args.copies, args.fresh / 1000)
        )
    if args.words:
        write_lines(args.dir / "text", simulated_text(args.demo, args.words))


if __name__ == "__main__":
    tool.run(main)
