#!/usr/bin/env python3
"""Writes <dir>/HCLG.fst: <graph> over the transition-ids of a model that Kaldi trained.

It has the penalty for new words that <config> gives.
"""

from cribless.acoustic.model_folder import KALDI, engine_of
from cribless.decoding.options import SearchOptions
from cribless.errors import InputError
from cribless.jobs import tool
from cribless.kaldi.graph import make_kaldi_graph


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("config", "graph", "model", "dir")
    args = parser.parse_args()
    if engine_of(args.model) != KALDI:
        raise InputError(f"Kaldi did not train {args.model}. Decode it with --engine builtin.")
    make_kaldi_graph(args.graph, args.model, SearchOptions.read(args.config).new_word_penalty, args.dir)


if __name__ == "__main__":
    tool.run(main)
