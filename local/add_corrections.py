#!/usr/bin/env python3
"""Joins corrections to a data directory. <heard> is a machine's Kaldi text of it, to divide long ones by.

<dir> is a data directory in which the file `corrected` has the text of each corrected utterance. It is
supervision for those utterances too, if any can be trained on.
"""

import logging

from cribless.corrections.correction import read_corrections, spoken_words, why_unfit
from cribless.corrections.merge import merge
from cribless.data.datadir import read_data_dir, write_data_dir
from cribless.decoding.lang import read_symbols
from cribless.decoding.supervision import Supervision
from cribless.jobs import tool
from cribless.ownership import remove
from cribless.text.orthography import Orthography
from cribless.text.textfile import read_transcripts, write_table


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("corrections", "data", "heard", "lang", "dir")
    args = parser.parse_args()
    data, units = read_data_dir(args.data), read_symbols(args.lang / "phones.txt")
    merged, texts = merge(data, read_corrections(args.corrections), read_transcripts(args.heard))
    orthography = Orthography.load(args.lang)
    labels = {
        name: orthography.spell(spoken_words(text, orthography))
        for name, text in texts.items()
        if not why_unfit(text, units, orthography)
    }
    write_data_dir(args.dir, merged)
    orthography.save(args.dir)
    write_table(args.dir / "corrected", texts)
    remove(args.dir / "supervision.far")
    if labels:
        Supervision.from_sequences(units, labels).save(args.dir)
    logging.getLogger("cribless").info("%d of %d corrected utterances are labels", len(labels), len(texts))


if __name__ == "__main__":
    tool.run(main)
