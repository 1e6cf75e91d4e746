#!/usr/bin/env python3
"""Writes what the Montreal Forced Aligner needs: a corpus to train on, one for each case, and a lexicon.

The words are normalised by the model's orthography, and each is pronounced as its letters. The lexicon has
every word of the cases too, so none is unknown.
"""

import numpy as np

from cribless.audio.reading import stream, write_wav
from cribless.data.clips import find_clips
from cribless.files import copy_file, write_lines
from cribless.jobs import tool
from cribless.text.orthography import Orthography
from cribless.text.textfile import read_lines, read_table


def phone(unit: str) -> str:
    """A name for a unit in small letters alone, since the aligner reads meanings into marks and digits."""
    return "u" + unit.encode().hex().translate(str.maketrans("0123456789", "ghijklmnop"))


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("model", "language", "cases", "dir")
    args = parser.parse_args()
    orthography, texts = Orthography.named(args.model), read_table(args.language / "audio.tsv")
    labels = {}
    for clip in find_clips(args.language / "audio"):
        if clip.name in texts:
            write_wav(args.dir / f"train/{clip.name}.wav", np.concatenate(list(stream(clip.path))))
            labels[f"train/{clip.name}"] = texts[clip.name]
    for case in sorted(path.parent for path in args.cases.glob("*/clips")):
        copy_file(case / "audio/long.wav", args.dir / case.name / "long.wav")
        labels[f"{case.name}/long"] = " ".join(read_lines(case / "text/long.txt"))
    for name, text in labels.items():
        write_lines(args.dir / f"{name}.lab", [" ".join(orthography.words(text))])
    words = sorted(set(orthography.words(" ".join(labels.values()))))
    entries = (f"{word}\t{' '.join(map(phone, orthography.units(word)))}" for word in words)
    write_lines(args.dir / "letters.dict", entries)


if __name__ == "__main__":
    tool.run(main)
