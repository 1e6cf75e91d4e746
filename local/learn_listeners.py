#!/usr/bin/env python3
"""Learns how listeners write a recogniser's units, by EM against that recogniser's own transcripts.

<answers> is from steps/prepare_listeners.sh, and <decode> from steps/decode.sh with <graph> on <data>.
"""

from cribless.crowd.evidence import read_stretches, units_within
from cribless.crowd.misperception import learn
from cribless.crowd.networks import best_path
from cribless.data.datadir import read_data_dir
from cribless.decoding.ctm import read_ctm
from cribless.decoding.lang import read_symbols
from cribless.jobs import tool
from cribless.text.orthography import Orthography
from cribless.text.textfile import read_transcripts


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("answers", "graph", "data", "decode", "dir")
    args = parser.parse_args()
    lexicon, tokens, pairs = read_transcripts(args.graph / "lexicon.txt"), read_ctm(args.decode / "ctm"), []
    units_of = Orthography.load(args.graph).units
    for name, stretches in read_stretches(args.answers, read_data_dir(args.data)).items():
        said = tokens.get(name, [])
        spellings = [lexicon.get(token.text) or units_of(token.text) for token in said]
        pairs += [
            (units_within(said, spellings, stretch), best_path(stretch.network)) for stretch in stretches
        ]
    learn(read_symbols(args.graph / "phones.txt"), pairs).save(args.dir)


if __name__ == "__main__":
    tool.run(main)
