#!/usr/bin/env python3
"""Writes <dir>/decode.conf: <config>, with the search's weights that err least on <feats>.

Those are the acoustic scale and the deletion penalty. For an encoder-decoder they are CTC's weight, the bonus
for each letter and any language model's weight, and <graph> is then that language model, or ''.
<text> is the true transcript of the speech, so this is only for systems that are allowed transcripts.
<dir>/error gets the error rate, in percent.
"""

import logging
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from cribless.acoustic.frames import FRAME_SHIFT
from cribless.acoustic.model_folder import SEQ2SEQ
from cribless.acoustic.scorer import load_scorer
from cribless.data.scoring import METRICS
from cribless.decoding.ctm import Token
from cribless.decoding.decoder import Decoder
from cribless.decoding.options import SearchOptions
from cribless.decoding.tuning import HYBRID_AXES, Axis, tuned
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.report.measures import measured
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.textfile import with_options, write_transcripts


class Search(NamedTuple):
    """`run` decodes each utterance in turn, with options of the kind of `first`."""

    first: Any
    axes: Sequence[Axis]
    run: Callable[[Any], Iterator[list[Token]]]
    orthography: Orthography


def graph_search(args: Namespace, store: FeatureStore, names: list[str]) -> Search:
    if not args.graph:
        raise InputError(f"{args.model} needs a decoding graph. Give its folder as <graph>.")
    model, first = load_scorer(args.model), replace(SearchOptions.read(args.config), lattice_beam=0.0)
    decoder = Decoder(args.graph, first, model.tree)
    decoder.check_units(model.units, args.model)
    outputs = list(model.outputs(store, names))

    def run(options: SearchOptions) -> Iterator[list[Token]]:
        decoder.options = options
        return (decoder.decode(own, FRAME_SHIFT).tokens for own in outputs)

    return Search(first, HYBRID_AXES, run, decoder.orthography)


def attention_search(args: Namespace, store: FeatureStore, names: list[str]) -> Search:
    from cribless.seq2seq.recogniser import Recogniser  # It loads PyTorch.

    recogniser = Recogniser(args.model, args.config, args.graph)
    store.check_front_end(recogniser.model.front_end)

    def run(options: Any) -> Iterator[list[Token]]:
        recogniser.options = options
        return (recogniser.words(store.read(name, recogniser.model.moments)) for name in names)

    return Search(recogniser.options, recogniser.options.axes(), run, PLAIN)


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--metric", choices=METRICS, default="WER")
    parser.add_paths("config")
    parser.add_argument("graph", type=tool.optional_path)
    parser.add_paths("model", "feats", "text", "dir")
    args = parser.parse_args()
    store = FeatureStore(args.feats)
    names = [utterance.name for utterance in store.data.utterances]
    search = (attention_search if (args.model / SEQ2SEQ).is_file() else graph_search)(args, store, names)

    def error_at(options: Any) -> float:
        found = ([token.text for token in tokens] for tokens in search.run(options))
        with TemporaryDirectory() as scratch:  # It is scored exactly as a recipe's table is.
            search.orthography.save(Path(scratch))
            write_transcripts(Path(scratch, "text"), dict(zip(names, found, strict=True)))
            return measured(args.metric, args.text, Path(scratch, "text")).rate

    best, error = tuned(search.first, search.axes, error_at)
    lines = with_options(args.config, {axis.name: getattr(best, axis.name) for axis in search.axes})
    chosen = " ".join(lines[-len(search.axes) :])
    logging.getLogger("cribless").info("%s is %.2f, with %s", args.metric, error, chosen)
    write_lines(args.dir / "decode.conf", lines)
    write_lines(args.dir / "error", [f"{error:.2f}"])


if __name__ == "__main__":
    tool.run(main)
