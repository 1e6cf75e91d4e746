#!/usr/bin/env python3
"""The job of steps/mix_lms.sh."""

import gc
import logging
from pathlib import Path

import numpy as np

from cribless.confidence.calibration import Calibration
from cribless.confidence.tuning import confident_weights
from cribless.confidence.word_lattice import WORD_LATTICES, load_lattices
from cribless.decoding.word_graph import unseen_share
from cribless.errors import InputError
from cribless.jobs import tool
from cribless.lm.arpa import write_arpa
from cribless.lm.interpolate import interpolate
from cribless.lm.mixture import Mixture, fitted_weights, is_arpa, read_source, shared_orthography
from cribless.text.normalise import read_spelt, read_word_counts
from cribless.text.textfile import read_lines, read_transcripts


def main() -> None:
    parser = tool.Parser(__doc__)
    for name in ("dev", "hypotheses", "lattices", "calibration", "word-counts", "more"):
        parser.add_argument(f"--{name}", type=tool.optional_path)
    parser.add_argument("--order", type=tool.count, default=3)
    for name in ("--max-vocabulary", "--max-ngrams"):
        parser.add_argument(name, type=int, default=0)
    parser.add_argument("--encoding")
    parser.add_argument("sources", type=Path, nargs="+")
    parser.add_paths("dir")
    args = parser.parse_args()
    gc.disable()  # It would walk the millions of n-grams again and again, and find nothing to free.
    if sum(map(bool, (args.dev, args.hypotheses, args.lattices))) > 1:
        raise InputError("--dev, --hypotheses and --lattices each set the weights. Give only one of them.")
    if (args.dir / "lm.arpa.gz").resolve() in map(Path.resolve, args.sources):
        raise InputError(
            f"the result would overwrite {args.dir / 'lm.arpa.gz'}. Choose another output folder."
        )
    calibration = Calibration.load(args.calibration) if args.calibration else Calibration.shipped()
    lattices, scale = load_lattices(args.lattices / WORD_LATTICES) if args.lattices else ({}, 1.0)
    fitted_to = args.dev or args.hypotheses or (args.lattices and args.lattices / "text")
    orthography = shared_orthography(args.sources, args.encoding)
    if args.dev:
        sentences = read_spelt(args.dev, args.encoding, given=orthography)[0]
    elif fitted_to:
        sentences = list(read_transcripts(fitted_to, args.encoding).values())
    counts, more = None, [line.split() for line in read_lines(args.more)] if args.more else []
    if args.word_counts:
        texts = [
            s
            for path in args.sources
            if not is_arpa(path)
            for s in read_spelt(path, args.encoding, given=orthography)[0]
        ]
        counts = read_word_counts(args.word_counts, texts, args.encoding, orthography)
    limits = args.max_vocabulary, -(-args.max_ngrams // len(args.sources))
    models = [
        read_source(path, args.order, args.encoding, counts, more, limits, orthography)
        for path in args.sources
    ]

    weights = (
        fitted_weights(models, sentences, fitted_to) if fitted_to else np.ones(len(models)) / len(models)
    )
    if lattices:
        weights = confident_weights(lattices, scale, models, calibration, weights, orthography)
    names = [path.name for path in args.sources]
    names = names if len(set(names)) == len(names) else list(map(str, args.sources))
    mixture = Mixture(names, weights.round(5).tolist(), float(weights @ list(map(unseen_share, models))))
    write_arpa(args.dir / "lm.arpa.gz", interpolate(models, weights))
    orthography.save(args.dir)
    mixture.save(args.dir)
    logging.getLogger("cribless").info("Weights: %s", mixture.shares())


if __name__ == "__main__":
    tool.run(main)
