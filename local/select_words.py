#!/usr/bin/env python3
"""Chooses the words whose pronunciations teach a G2P most, and writes them to <out>, best first.

<wordlist> has a word on each line, with or without a count. Write each word's phones after it in <out>, and
give that to steps/train_g2p.sh or to run.sh --lexicon.
"""

import logging

from cribless.errors import InputError
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.lexicon.selection import LENGTH_COST, select_words
from cribless.lexicon.wordlist import has_more_than_words, read_words
from cribless.text.words import fold, has_number

log = logging.getLogger("cribless")


def can_be_asked(word: str) -> bool:
    """A spreadsheet would take the likes of =a and -ing for formulas."""
    return word.isalpha() or (word[0].isalpha() and len(word.split()) == 1 and not has_number(word))


def main() -> None:
    parser = tool.Parser(__doc__)
    budget = parser.add_mutually_exclusive_group(required=True)
    budget.add_argument("--num-words", type=tool.count, help="the budget, in words")
    budget.add_argument("--num-letters", type=tool.count, help="or in letters")
    parser.add_argument(
        "--length-cost",
        type=tool.weight,
        help=f"the power of a word's length that divides its gain; {LENGTH_COST}, or 1 with --num-letters",
    )
    parser.add_argument("--encoding", help="if the list is not UTF-8; by default it is guessed")
    parser.add_paths("wordlist", "out")
    args = parser.parse_args()
    if args.out.resolve() == args.wordlist.resolve() or has_more_than_words(args.out):
        raise InputError(
            f"{args.out} holds more than an earlier choice of words. Choose another output file."
        )
    given, spelt, counts = read_words(args.wordlist, args.encoding), dict[str, str](), dict[str, float]()
    usable = list(filter(can_be_asked, given))
    for word in usable:
        spelt.setdefault(plain := fold(word), word)
        counts[plain] = counts.get(plain, 0.0) + given[word]
    if not usable:
        raise InputError(f"{args.wordlist} has no line that is one word. Write one on each line.")
    if len(usable) < len(given):
        example = next(word for word in given if not can_be_asked(word))
        log.warning(
            "Left out %d lines that are not one word, such as '%s'", len(given) - len(usable), example
        )
    words, in_letters = list(spelt), bool(args.num_letters)
    cost = (1.0 if in_letters else LENGTH_COST) if args.length_cost is None else args.length_cost
    chosen = select_words(words, args.num_letters or args.num_words, list(counts.values()), in_letters, cost)
    if not chosen:
        raise InputError(f"no word of {args.wordlist} is so short. Raise --num-letters.")
    write_lines(args.out, (spelt[words[place]] for place in chosen))
    log.info(
        "Chose %d of %d words, with %d letters", len(chosen), len(words), sum(len(words[n]) for n in chosen)
    )


if __name__ == "__main__":
    tool.run(main)
