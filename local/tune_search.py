#!/usr/bin/env python3
"""Writes <dir>/decode.conf: <config>, with the acoustic scale and deletion penalty that err least on <feats>.

<text> is the true transcript of that speech, so this is only for systems that are allowed transcripts.
<dir>/error gets the error rate, in percent.
"""

import logging
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from cribless.acoustic.frames import FRAME_SHIFT
from cribless.acoustic.scorer import load_scorer
from cribless.data.scoring import METRICS
from cribless.decoding.decoder import Decoder, SearchOptions
from cribless.decoding.tuning import tuned_search
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.report.measures import measured
from cribless.text.textfile import read_lines, write_transcripts


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--metric", choices=METRICS, default="WER")
    parser.add_paths("config", "graph", "model", "feats", "text", "dir")
    args = parser.parse_args()
    model, store = load_scorer(args.model), FeatureStore(args.feats)
    first, names = (
        replace(SearchOptions.read(args.config), lattice_beam=0.0),
        [u.name for u in store.data.utterances],
    )
    decoder = Decoder(args.graph, first, model.tree)
    if decoder.units != model.units:
        raise InputError(f"{args.graph} and {args.model} have different units. Use the model's own graph.")
    outputs = dict(zip(names, model.outputs(store, names), strict=True))

    def error_at(options: SearchOptions) -> float:
        decoder.options = options
        found = {
            name: [t.text for t in decoder.decode(own, FRAME_SHIFT).tokens] for name, own in outputs.items()
        }
        with TemporaryDirectory() as scratch:  # It is scored exactly as a recipe's table is.
            decoder.orthography.save(Path(scratch))
            write_transcripts(Path(scratch, "text"), found)
            return measured(args.metric, args.text, Path(scratch, "text")).rate

    best, error = tuned_search(first, error_at)
    chosen = f"--acoustic-scale={best.acoustic_scale}", f"--deletion-penalty={best.deletion_penalty}"
    logging.getLogger("cribless").info("%s is %.2f, with %s %s", args.metric, error, *chosen)
    kept = (
        line
        for line in read_lines(args.config)
        if not line.startswith(("--acoustic-scale", "--deletion-pen"))
    )
    write_lines(args.dir / "decode.conf", [*kept, *chosen])
    write_lines(args.dir / "error", [f"{error:.2f}"])


if __name__ == "__main__":
    tool.run(main)
