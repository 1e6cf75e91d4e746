#!/usr/bin/env python3
"""Joins the clips of a folder of egs/field into one recording, with one line of text that has no times.

Each case is a folder in <dir>, with the recording in `audio`, its text in `text`, and the truth in `clips`:
a clip's start and end, those of its sound, and its words if the text has them.

  joined   the clips as they are
  gaps     the same sound. Some clips lose their text, and sentences that nobody said are put in
  tight    each clip is cut to its sound, so that no pause marks its edges
"""

import random
from pathlib import Path

import numpy as np

from cribless.audio.reading import SAMPLE_RATE, stream, write_wav
from cribless.audio.vad import WINDOW, speech_probabilities
from cribless.data.clips import find_clips
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.text.textfile import read_table

FRAME = SAMPLE_RATE // 100
REACH = SAMPLE_RATE // 5  # How far beyond the detected speech its sound may go.
FAULTS = 0.1  # The chance that a clip loses its text, and that a sentence is put in before it.
LONG = 8  # Clips in a row without text, and sentences in a row without speech.


def sound_of(samples: np.ndarray) -> tuple[int, int]:
    """The first and last sample near the detected speech that are within 25 dB of it and over the noise."""
    heard = np.flatnonzero(speech_probabilities(samples) > 0.5) * WINDOW
    first, last = (heard[0] - REACH, heard[-1] + WINDOW + REACH) if len(heard) else (0, len(samples))
    power = samples[: len(samples) // FRAME * FRAME].reshape(-1, FRAME).var(axis=1)
    noise, speech = np.percentile(power, [10, 95])
    loud = np.flatnonzero(power >= min(max(speech / 10**2.5, noise * 10), speech / 10)) * FRAME
    near = loud[(loud >= first) & (loud < last)]
    return (int(near[0]), int(near[-1]) + FRAME) if len(near) else (0, len(samples))


def write_case(
    folder: Path, clips: list[np.ndarray], sounds: list[tuple[int, int]], said: list[str], text: list[str]
) -> None:
    edges = np.cumsum([0, *map(len, clips)])
    write_wav(folder / "audio/long.wav", np.concatenate(clips))
    write_lines(folder / "text/long.txt", [" ".join(filter(None, text))])
    rows = (
        "\t".join([*(f"{n / SAMPLE_RATE:.3f}" for n in (start, end, start + first, start + last)), words])
        for start, end, (first, last), words in zip(edges, edges[1:], sounds, said, strict=False)
    )
    write_lines(folder / "clips", rows)


def with_gaps(said: list[str], others: list[str]) -> tuple[list[str], list[str]]:
    """Each clip's text, which is empty if it is withheld; and the sentences of the whole transcript."""
    draw, kept, text = random.Random(0), [], []
    for place, sentence in enumerate(said):
        is_withheld = draw.random() < FAULTS or 0 <= place - len(said) // 4 < LONG
        added = LONG if place == 3 * len(said) // 4 else int(draw.random() < FAULTS)
        kept.append("" if is_withheld else sentence)
        text += [*draw.sample(others, added), kept[-1]]
    return kept, text


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--set", choices=["test", "audio"], default="test", help="the clips to join")
    parser.add_argument("--every", type=tool.count, default=1, help="take one clip in so many")
    parser.add_argument("--repeats", type=tool.count, default=1, help="go through the clips so many times")
    parser.add_paths("language", "dir")
    args = parser.parse_args()
    texts = read_table(args.language / f"{args.set}.tsv")
    other = read_table(args.language / ("audio.tsv" if args.set == "test" else "test.tsv"))
    found = [clip for clip in find_clips(args.language / args.set) if clip.name in texts][:: args.every]
    clips = [np.concatenate(list(stream(clip.path))) for clip in found]
    sounds, said = list(map(sound_of, clips)), [texts[clip.name] for clip in found]
    clips, sounds, said = clips * args.repeats, sounds * args.repeats, said * args.repeats
    write_case(args.dir / "joined", clips, sounds, said, said)
    write_case(args.dir / "gaps", clips, sounds, *with_gaps(said, sorted(set(other.values()) - set(said))))
    cut = [samples[first:last] for samples, (first, last) in zip(clips, sounds, strict=True)]
    write_case(args.dir / "tight", cut, [(0, len(samples)) for samples in cut], said, said)


if __name__ == "__main__":
    tool.run(main)
