#!/usr/bin/env python3
"""Measures how well signs that are letters are told from punctuation, on real texts that are respelt.

Each spelling writes one sound of the text with a sign. The text's own quotation marks become single ones, and
its colons and numbers stay. For stretches of --words words, it prints the share of the words with the sign
that stay whole, and the share of the other words next to that sign as punctuation that lose it.
"""

import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import regex

from cribless.files import write_lines
from cribless.jobs import tool
from cribless.report.results import markdown_lines
from cribless.text.learning import Overrules
from cribless.text.sentences import Reading
from cribless.text.textfile import read_lines

WORD = regex.compile(r"[\p{L}\p{M}\p{N}]+")


def respelling(pattern: str, replacement: str | Callable[[regex.Match[str]], str]) -> Callable[[str], str]:
    return lambda word: regex.sub(pattern, replacement, word, flags=regex.IGNORECASE)


# By name, the sign, and what it does to a word.
SPELLINGS = {
    "' for k": ("'", respelling("k", "'")),
    "’ for a last n, i or m": ("’", respelling("(?<=.)[nim]$", "’")),
    "‘ before a first vowel": ("‘", respelling("^(?=[aeiou])", "‘")),
    ": after e and o": (":", respelling("([eo])(?![eo])", r"\1:")),
    "+ for u": ("+", respelling("u", "+")),
    "´ after e": ("´", respelling("e", "e´")),
    "! for t before a letter": ("!", respelling("t(?=.)", "!")),
    "7 for k": ("7", respelling("k", "7")),
    "Tone digits": ("12345", respelling("([aeiou]+)", lambda m: m[0] + str(ord(m[0][0].lower()) % 5 + 1))),
    "- after a first ka, ma or na": ("-", respelling("^([kmn]a)(?=.)", r"\1-")),
}


def tally(lines: list[str], signs: str, respelt: Callable[[str], str]) -> Counter[str]:
    quotes = "''" if signs == "'" else "‘’"
    lines = [regex.sub(r"(?<=\w)['’-](?=\w)|['‘’]", "", line) for line in lines]
    lines = [regex.sub(r'["“«] *([^"“«”»]*?) *["”»]', rf"{quotes[0]}\1{quotes[1]}", line) for line in lines]
    lines = [regex.sub(r" +(?=[:!])", "", line) for line in lines]

    def spelt(found: regex.Match[str]) -> str:
        return respelt(found[0]) if found[0].isalpha() and len(found[0]) > 1 else found[0]

    with tempfile.TemporaryDirectory() as folder:
        write_lines(Path(folder, "raw"), (WORD.sub(spelt, line) for line in lines))
        reading = Reading(overrules=Overrules())
        reading.texts([Path(folder, "raw")])
    orthography, counts = reading.orthography, Counter[str]()
    for token in " ".join(lines).split():
        found = [w for w in orthography.words(WORD.sub(spelt, token)) if not orthography.is_number(w)]
        for word in WORD.finditer(token):
            is_there = orthography.fold(spelt(word)) in found
            if spelt(word) != word[0] and any(map(str.isalpha, spelt(word))):
                counts.update(lettered=1, whole=is_there)
            elif word[0].isdigit():
                counts.update(punctuated=signs.isdigit(), clean=signs.isdigit() and not is_there)
            elif word[0].isalpha() and any(sign in token for sign in signs):
                counts.update(punctuated=1, clean=is_there)
    return counts


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--words", type=tool.count, default=1500, help="in each stretch")
    parser.add_argument("--stretches", type=tool.count, default=3, help="of each text")
    parser.add_argument("texts", type=Path, nargs="+")
    args = parser.parse_args()
    stretches = []
    for lines in map(read_lines, args.texts):
        size = round(args.words * len(lines) / sum(len(line.split()) for line in lines))
        starts = (n * (len(lines) - size) // args.stretches for n in range(args.stretches))
        stretches += [lines[start : start + size] for start in starts]
    rows = []
    for name, (signs, respelt) in SPELLINGS.items():
        each = [tally(lines, signs, respelt) for lines in stretches]
        total, worst = (
            sum(each, Counter()),
            min(100 * c["whole"] / c["lettered"] for c in each if c["lettered"]),
        )
        gone = f"{100 * total['clean'] / total['punctuated']:.1f}" if total["punctuated"] else ""
        whole = 100 * total["whole"] / total["lettered"]
        rows.append([name, f"{total['lettered']:,}", f"{whole:.1f}", f"{worst:.1f}", gone])
    header = ["Spelling", "Words with the sign", "Whole", "In the worst stretch", "Punctuation gone"]
    print(*markdown_lines(header, rows), sep="\n")


if __name__ == "__main__":
    tool.run(main)
