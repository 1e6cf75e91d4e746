#!/usr/bin/env python3
"""The parts of steps/export_kaldi_lattices.sh: begin, a job that decodes, join, and a job that aligns."""

import argparse
import logging
from collections.abc import Iterator
from dataclasses import replace

from cribless.acoustic.frames import FRAME_SHIFT
from cribless.acoustic.scorer import load_scorer
from cribless.decoding.decoder import Decoder
from cribless.decoding.options import SearchOptions
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.jobs import tool
from cribless.kaldi import lattices, programs
from cribless.kaldi.transitions import Tables
from cribless.progress import Progress


def decode(args: argparse.Namespace) -> None:
    model, store = load_scorer(args.model), FeatureStore(args.feats)
    options = replace(SearchOptions.read(args.config), lattice_beam=args.lattice_beam)
    decoder = Decoder(args.graph, options, model.tree)
    decoder.check_units(model.units, args.model)
    if not decoder.options.lattice_beam:
        raise InputError(f"{args.graph} is from an older release. Make it again with steps/make_graph.sh.")
    tables = Tables.read(args.dir / "tree", args.dir / "final.mdl")
    converter = lattices.Converter(lattices.Vocabulary.of_graph(args.graph), tables, options, model.tree)
    names = [utterance.name for utterance in tool.share(store.data.utterances, args.job, args.nj)]

    def texts() -> Iterator[bytes]:
        progress = Progress(len(names), 1 / args.nj)
        for name, outputs in zip(names, model.outputs(store, names), strict=True):
            lattice = decoder.decode(outputs, FRAME_SHIFT).lattice
            assert lattice
            yield converter.text(name, lattice, outputs)
            progress.advance()

    lattices.write_share(args.dir, args.job, converter, texts())


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("part", choices=["begin", "decode", "join", "align"])
    parser.add_argument("--lattice-beam", type=tool.positive, default=8.0)
    parser.add_job()
    parser.add_paths("config", "graph", "model", "feats", "dir")
    args = parser.parse_args()
    if args.part == "begin":
        programs.require()
        logging.getLogger(programs.__name__).setLevel(logging.WARNING)
        if any((args.dir / name).exists() for name in ("lexicon.txt", "frontend.json", "HCLG.fst")):
            raise InputError(f"{args.dir} holds a model, a graph or features. Choose another output folder.")
        lattices.begin(args.dir, len(lattices.Vocabulary.of_graph(args.graph).units))
    elif args.part == "decode":
        decode(args)
    elif args.part == "join":
        added = lattices.join_words(args.dir, args.nj, lattices.Vocabulary.of_graph(args.graph))
        logging.getLogger("cribless").info(
            "%s has %d words that were spelt out", args.dir / "words.txt", added
        )
    else:
        lattices.align_share(args.dir, args.job)


if __name__ == "__main__":
    tool.run(main)
