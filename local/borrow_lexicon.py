#!/usr/bin/env python3
"""Trains a G2P with no pronunciations, on the words of other languages that look most like <wordlist>'s.

<sources> is a folder with a lexicon for each language, such as WikiPron's.
<dir> is a model for steps/apply_g2p.sh, and <dir>/borrowed.tsv lists the words.
"""

from cribless.errors import InputError
from cribless.jobs import tool
from cribless.lexicon.borrow import borrow
from cribless.lexicon.entries import read_lexicon
from cribless.lexicon.pooling import borrow_all, borrow_similar, phones_of
from cribless.lexicon.sources import read_sources
from cribless.lexicon.wordlist import read_words
from cribless.text.table import write_rows


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--leave-out", type=str.split, default=[], help="codes of sources, as in 'ces slk'")
    parser.add_argument("--encoding", help="if the list is not UTF-8; by default it is guessed")
    parser.add_argument(
        "--choose",
        choices=["words", "languages", "all"],
        default="words",
        help="the last two are baselines: the three most similar languages' lexicons, or every one",
    )
    parser.add_argument(
        "--phones-of", type=tool.optional_path, help="a lexicon with the language's own phones"
    )
    parser.add_paths("wordlist", "sources", "dir")
    args = parser.parse_args()
    if args.choose == "languages" and not args.phones_of:
        raise InputError("--choose languages compares phone inventories. Give --phones-of a lexicon.")
    words, sources = (
        list(read_words(args.wordlist, args.encoding)),
        read_sources(args.sources, args.leave_out),
    )
    if args.choose == "languages":
        found = borrow_similar(words, phones_of(read_lexicon(args.phones_of)), sources)
    else:
        found = (borrow if args.choose == "words" else borrow_all)(words, sources)
    found.g2p().save(args.dir)
    rows = ((name, word, " ".join(phones)) for name, word, phones in found.entries)
    write_rows(args.dir / "borrowed.tsv", ("language", "word", "phones"), rows)


if __name__ == "__main__":
    tool.run(main)
