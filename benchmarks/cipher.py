#!/usr/bin/env python3
"""Runs steps/decipher.sh on a simulated cipher, and prints its error and time.

Sentences are held out of <text>, and each letter becomes an opaque symbol, with nothing between the words.
Of the noisy symbols, half are missing and half are another one.
"""

import subprocess
import time
from pathlib import Path

import numpy as np

from cribless.data.scoring import score
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.text.normalise import read_sentences
from cribless.text.textfile import read_transcripts, write_transcripts
from cribless.text.words import letters

ROOT = Path(__file__).parent.parent


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--sentences", type=tool.count, default=300)
    parser.add_argument("--noise", type=tool.fraction, default=0.2)
    parser.add_argument("--seed", default="0", help="of the cipher, and of decipherment")
    parser.add_argument("--nj", default="")
    parser.add_paths("text", "dir")
    args = parser.parse_args()
    random = np.random.default_rng(int(args.seed))
    sentences = list(dict.fromkeys(map(tuple, read_sentences(args.text))))
    chosen = random.permutation([n for n, words in enumerate(sentences) if 5 <= len(words) <= 20])
    plain = {f"u{number}": sentences[number] for number in chosen[: args.sentences]}
    spelt = {name: [letter for word in words for letter in letters(word)] for name, words in plain.items()}
    alphabet = random.permutation(
        sorted({letter for spelling in spelt.values() for letter in spelling})
    ).tolist()

    def heard(letter: str) -> list[str]:
        luck, symbol = random.random(), alphabet.index(letter)
        if luck < args.noise:
            symbol = (symbol + random.integers(1, len(alphabet))) % len(alphabet)
        return [] if luck < args.noise / 2 else [f"s{symbol}"]

    symbols = {name: [s for letter in spelling for s in heard(letter)] for name, spelling in spelt.items()}
    write_transcripts(args.dir / "symbols", symbols)
    held_out = set(plain.values())
    write_lines(args.dir / "text", (" ".join(words) for words in sentences if words not in held_out))
    began, files = time.perf_counter(), [args.dir / name for name in ("symbols", "text", "out")]
    subprocess.run([ROOT / "steps/decipher.sh", "--seed", args.seed, "--nj", args.nj, *files], check=True)
    line = score(plain, read_transcripts(args.dir / "out/text"), "CER").line("CER")
    print(f"{line} in {(time.perf_counter() - began) / 60:.1f} minutes")


if __name__ == "__main__":
    tool.run(main)
