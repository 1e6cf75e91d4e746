#!/usr/bin/env python3
"""One job of steps/decode.sh. It writes <dir>/ctm.<job>, with times from each utterance's start."""

from cribless.acoustic.batch import FRAME_SHIFT
from cribless.acoustic.model import AcousticModel
from cribless.decoding.ctm import write_ctm
from cribless.decoding.decoder import Decoder, SearchOptions
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_job()
    parser.add_paths("config", "graph", "model", "feats", "dir")
    args = parser.parse_args()
    model, store = AcousticModel.load(args.model), FeatureStore(args.feats)
    decoder = Decoder(args.graph, SearchOptions.read(args.config))
    if decoder.units != model.units:
        raise InputError(f"{args.graph} and {args.model} have different units. Use the model's own graph.")
    names = [utterance.name for utterance in tool.share(store.data.utterances, args.job, args.nj)]
    tokens = (decoder.decode(outputs, FRAME_SHIFT) for outputs in model.outputs(store, names))
    write_ctm(args.dir / f"ctm.{args.job}", dict(zip(names, tokens, strict=True)))


if __name__ == "__main__":
    tool.run(main)
