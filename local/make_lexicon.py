#!/usr/bin/env python3
"""Writes <dir>/words, a vocabulary, and <dir>/lexicon.txt, a rule-made lexicon of it.

The kinds are espeak-ng's `phones`; those of `epitran`; the `letters` themselves; and the letters `romanised`,
without accents.
"""

from collections import Counter

from cribless.errors import InputError
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.lexicon.entries import write_lexicon
from cribless.lexicon.romanise import romanise
from cribless.lexicon.sources import by_epitran, by_rules
from cribless.lexicon.wordlist import read_words
from cribless.lm.arpa import read_arpa
from cribless.text.textfile import read_transcripts
from cribless.text.words import letters


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--kind", choices=["phones", "epitran", "letters", "romanised"], required=True)
    parser.add_argument("--voice", default="", help="espeak-ng's code for the language, for phones")
    parser.add_argument(
        "--words-of", choices=["list", "arpa", "transcripts"], default="list", help="<source>"
    )
    parser.add_paths("source", "dir")
    args = parser.parse_args()
    by_voice = {"phones": by_rules, "epitran": by_epitran}
    if args.kind in by_voice and not args.voice:
        raise InputError(f"--kind {args.kind} needs a language. Give --voice.")
    if args.words_of == "arpa":
        words = read_arpa(args.source).vocabulary
    elif args.words_of == "transcripts":
        words = list(Counter(word for said in read_transcripts(args.source).values() for word in said))
    else:
        words = list(read_words(args.source))
    if args.kind in by_voice:
        lexicon = by_voice[args.kind](words, args.voice)
    else:
        spelt = {word: letters(romanise(word) if args.kind == "romanised" else word) for word in words}
        lexicon = {word: [units] for word, units in spelt.items() if units}
    write_lines(args.dir / "words", words)
    write_lexicon(args.dir / "lexicon.txt", lexicon)


if __name__ == "__main__":
    tool.run(main)
