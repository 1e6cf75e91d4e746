#!/usr/bin/env python3
"""The job of steps/apply_g2p.sh."""

import logging
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cribless.errors import InputError
from cribless.jobs import tool
from cribless.lexicon.entries import Lexicon, write_lexicon
from cribless.lexicon.g2p import G2p
from cribless.lexicon.units import NO_PHONES
from cribless.lexicon.wordlist import read_words
from cribless.ownership import remove
from cribless.text.table import write_rows


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--nbest", type=tool.count, default=1)
    parser.add_argument("--threads", type=tool.count, default=1)
    parser.add_argument("--encoding")
    parser.add_paths("words", "dir", "out")
    args = parser.parse_args()
    if args.out.resolve() == args.words.resolve():
        raise InputError(f"the result would overwrite {args.words}. Choose another output file.")
    words, model = list(read_words(args.words, args.encoding)), G2p.load(args.dir)
    found: Lexicon = {}
    with ThreadPoolExecutor(args.threads) as pool:
        shares = (words[first :: args.threads] for first in range(args.threads))
        for part in pool.map(lambda share: model.pronounce(share, args.nbest), shares):
            found |= part
    write_lexicon(args.out, {word: found[word] or [[NO_PHONES]] for word in words})

    unseen, notes = {word: model.unseen_letters(word) for word in words}, Path(f"{args.out}.doubtful")
    rows = [
        (w, "guessed" if found[w] else "failed", " ".join(unseen[w]))
        for w in words
        if unseen[w] or not found[w]
    ]
    remove(notes)
    if rows:
        write_rows(notes, ("word", "result", "letters never seen"), rows)
        logging.getLogger("cribless").warning(
            "%d of %d words are in doubt, and listed in %s; %d of those failed, and got '%s'. Add words with "
            "these letters to the lexicon: %s",
            *(len(rows), len(words), notes, sum(not said for said in found.values()), NO_PHONES),
            " ".join(sorted({letter for letters in unseen.values() for letter in letters})) or "none",
        )


if __name__ == "__main__":
    tool.run(main)
