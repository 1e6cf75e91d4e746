#!/usr/bin/env python3
"""Writes a folder for egs/field of simulated speech and text, for a script that no real folder has.

Sentences are random words, drawn by their frequencies in wordfreq's list, and espeak-ng reads them aloud. So
this shows that a script can be learned and written, and nothing of the error on real speech.
"""

import ctypes
import random
from pathlib import Path

import numpy as np
import soxr
import wordfreq

from cribless.audio.reading import SAMPLE_RATE, write_wav
from cribless.corpora import espeak
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.text.scripts import script_of

ESPEAK_RATE = 22050
VOICES = ("", "+f2", "+m3")
WORDS = 4000


def spoken(text: str, voice: str) -> np.ndarray:
    library, blocks = espeak._library(), [0] * (ESPEAK_RATE // 10)

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.c_void_p)
    def keep(samples, count, _):  # type: ignore[no-untyped-def]
        blocks.extend(samples[:count] if count else [])
        return 0

    library.espeak_SetSynthCallback(keep)
    library.espeak_SetVoiceByName(voice.encode())
    library.espeak_Synth(text.encode(), ctypes.c_size_t(len(text.encode()) + 1), 0, 1, 0, 1, None, None)
    samples = soxr.resample(np.array(blocks) / 40000, ESPEAK_RATE, SAMPLE_RATE)
    return samples + np.random.default_rng(len(samples)).normal(0, 0.002, len(samples))


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--minutes", type=tool.positive, default=10.0, help="to train on; the test set has 2")
    parser.add_argument("--script", required=True, help="as in DEVANAGARI; words in any other are left out")
    parser.add_argument("--spaces", type=tool.boolean, default=True, help="between the words")
    parser.add_argument("language", help="a code that wordfreq and espeak-ng both know, such as hi")
    parser.add_paths("dir")
    args = parser.parse_args()
    listed, draw = wordfreq.get_frequency_dict(args.language), random.Random(0)
    words = [word for word in listed if set(map(script_of, word)) == {args.script}][:WORDS]
    odds = np.cumsum([listed[word] for word in words]).tolist()

    def sentence() -> list[str]:
        return draw.choices(words, cum_weights=odds, k=draw.randint(4, 10))

    written = (" " * args.spaces).join
    write_lines(args.dir / "text.txt", (written(sentence()) for _ in range(4000)))
    for subset, minutes in (("audio", args.minutes), ("test", 2)):
        rows: list[str] = []
        while minutes > 0:
            said, speaker = sentence(), len(rows) % len(VOICES)
            samples = spoken(" ".join(said), args.language + VOICES[speaker])
            write_wav(Path(args.dir, subset, f"s{speaker}", f"{len(rows)}.wav"), samples)
            rows.append(f"s{speaker}/{len(rows)}\t{written(said)}")
            minutes -= len(samples) / SAMPLE_RATE / 60
        write_lines(args.dir / f"{subset}.tsv", rows)


if __name__ == "__main__":
    tool.run(main)
