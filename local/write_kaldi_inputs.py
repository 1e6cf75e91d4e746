#!/usr/bin/env python3
"""Writes <dir>/feats.ark: what the final.mdl of <model> reads, for running Kaldi's nnet3 programs by hand.

The features are normalised by speaker, and there are three rows for every 30 ms.
"""

from cribless.acoustic.model import AcousticModel
from cribless.features.store import FeatureStore
from cribless.files import atomic
from cribless.jobs import tool
from cribless.kaldi.nnet import input_rows, matrix_entry


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("model", "feats", "dir")
    args = parser.parse_args()
    model, store = AcousticModel.load(args.model), FeatureStore(args.feats)
    store.check_front_end(model.front_end)
    with atomic(args.dir / "feats.ark") as scratch, scratch.open("wb") as archive:
        for utterance in store.data.utterances:
            rows = input_rows(store.read(utterance.name, model.moments), model.front_end.frame_shift)
            archive.write(matrix_entry(utterance.name, rows))


if __name__ == "__main__":
    tool.run(main)
