#!/usr/bin/env python3
"""Turns a published corpus into the data directories <dir>/train, dev and test, with words as text.

The layouts are babel, commonvoice, fleurs, globalphone, librispeech and voxforge: see docs/corpora.md.
"""

import logging

from cribless.corpora.layout import SUBSETS
from cribless.corpora.published import FORM, parse_corpus
from cribless.corpora.published_sets import save, word_clips
from cribless.errors import InputError
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--train-text", type=tool.boolean, default=True, help="if false, train has none")
    parser.add_argument("corpus", type=parse_corpus, help=FORM)
    parser.add_paths("dir")
    args = parser.parse_args()
    sets = {name: word_clips(args.corpus, name, args.train_text or name != "train") for name in SUBSETS}
    if not any(sets.values()):
        raise InputError(f"{args.corpus.folder} has no transcribed speech. Unpack the whole corpus there.")
    for name, clips in sets.items():
        if clips:
            save(clips, args.dir / name, args.corpus.folder)
        else:
            logging.getLogger("cribless").warning("Warning: %s has no %s set", args.corpus.folder, name)


if __name__ == "__main__":
    tool.run(main)
