#!/usr/bin/env python3
"""Runs steps/decipher.sh on a simulated cipher, and prints its error and time.

Sentences are held out of <text>, and each letter becomes an opaque symbol, with nothing between the words.
Of the noisy symbols, half are missing and half are another one. It also prints the error
with the true channel, which shows how much is lost in learning the channel and how much elsewhere.
"""

import resource
import subprocess
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from cribless.data.sample import choose
from cribless.data.scoring import score
from cribless.decipher.channel import PAUSE_LABEL, Channel
from cribless.decipher.key import Key
from cribless.decipher.letter_model import letter_graph
from cribless.decoding.arcs import to_arcs
from cribless.decoding.lang import BOUNDARY_LABEL, read_fst
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.text.normalise import read_sentences
from cribless.text.textfile import read_transcripts, write_transcripts
from cribless.text.words import letters

ROOT = Path(__file__).parent.parent


def true_key(learned: Key, cipher: Mapping[str, str], noise: float) -> Key:
    """The channel that made the symbols, over the tables of the `learned` one."""
    counts = np.zeros_like(learned.channel.lexical)
    counts[BOUNDARY_LABEL, 0] = 1.0
    for row, letter in list(zip(counts, learned.letters, strict=True))[BOUNDARY_LABEL + 1 :]:
        row[0], row[PAUSE_LABEL + 1 :] = noise / 2, noise / 2 / len(cipher)
        if cipher.get(letter) in learned.phones:
            row[learned.phones.index(cipher[letter])] = 1 - noise
    return Key(learned.letters, learned.phones, Channel.from_counts(counts))


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--sentences", type=tool.count, default=300)
    parser.add_argument("--noise", type=tool.fraction, default=0.2)
    parser.add_argument("--words", type=tool.whole, default=0, help="if not 0, the text keeps only so many")
    parser.add_argument("--seed", default="0", help="of the cipher, and of decipherment")
    parser.add_argument("--config", default="", help="more options of steps/decipher.sh")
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
    text = [words for words in sentences if words not in held_out]
    if args.words:
        text = [text[place] for place in choose(list(map(len, text)), args.words)]
    write_lines(args.dir / "text", map(" ".join, text))
    options = ["--config", args.config, "--seed", args.seed, "--nj", args.nj]
    files = [args.dir / name for name in ("symbols", "text", "out")]
    subprocess.run([ROOT / "steps/decipher.sh", *options, *files], check=True)
    minutes = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) / 60
    line = score(plain, read_transcripts(args.dir / "out/text"), "CER").line("CER")
    print(f"{line} in {minutes:.1f} minutes of processor time")

    key = true_key(Key.load(args.dir / "out"), {c: f"s{n}" for n, c in enumerate(alphabet)}, args.noise)
    found = key.apply(letter_graph(to_arcs(read_fst(args.dir / "out/lm/lang/LG.fst"))), symbols, 1)
    print(f"{score(plain, found, 'CER').line('CER')} with the true channel")
    known = {word for words in text for word in words}
    unknown = np.mean([word not in known for words in plain.values() for word in words])
    print(f"The text has {sum(map(len, text)):,} words, and lacks {unknown:.1%} of those in the cipher")


if __name__ == "__main__":
    tool.run(main)
