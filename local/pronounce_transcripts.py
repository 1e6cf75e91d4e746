#!/usr/bin/env python3
"""Makes supervision in <lang>'s units from transcripts of words, by way of a lexicon.

An utterance with a word that has no pronunciation in those units is passed over, and counted.
"""

import logging
from itertools import pairwise

import numpy as np
import pywrapfst as fst

from cribless.decoding.lang import BOUNDARY_LABEL, labels_of, read_symbols, write_fst
from cribless.decoding.supervision import UNSEEN_BIGRAM_COUNT, Supervision, bigram_acceptor
from cribless.errors import InputError
from cribless.jobs import tool
from cribless.lexicon.units import first_pronunciations
from cribless.ownership import remove
from cribless.text.textfile import read_lines, read_transcripts
from cribless.text.words import BOUNDARY


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--map-phones", type=tool.boolean, default=False, help="to the nearest units")
    parser.add_argument(
        "--denominator-text", type=tool.optional_path, help="sentences of <lang>'s words, for LF-MMI's bigram"
    )
    parser.add_paths("text", "lexicon", "lang", "dir")
    args = parser.parse_args()
    units, transcripts = read_symbols(args.lang / "phones.txt"), read_transcripts(args.text)
    given = first_pronunciations(args.lexicon, units[BOUNDARY_LABEL + 1 :] if args.map_phones else None)
    label = labels_of(units)
    lexicon = {word: [*said, BOUNDARY] for word, said in given.items() if all(u in label for u in said)}
    sequences = {
        name: [unit for word in words for unit in lexicon[word]]
        for name, words in transcripts.items()
        if words and all(word in lexicon for word in words)
    }
    if not sequences:
        raise InputError(f"{args.lexicon} pronounces no utterance of {args.text}. Give it all their words.")
    logging.getLogger("cribless").info("%d of %d utterances have labels", len(sequences), len(transcripts))
    made = Supervision.from_sequences(units, sequences)
    remove(args.dir / "denominator.fst")
    if args.denominator_text:
        known, counts = (
            read_transcripts(args.lang / "lexicon.txt"),
            np.full((len(units),) * 2, UNSEEN_BIGRAM_COUNT),
        )
        for line in read_lines(args.denominator_text):
            said = (
                label[unit] for word in line.split() if word in known for unit in (*known[word], BOUNDARY)
            )
            for pair in pairwise([0, *said, 0]):
                counts[pair] += 1
        write_fst(args.dir / "denominator.fst", bigram := bigram_acceptor(counts))
        made.acceptors = {name: fst.compose(acceptor, bigram) for name, acceptor in made.acceptors.items()}
    made.save(args.dir)


if __name__ == "__main__":
    tool.run(main)
