#!/usr/bin/env python3
"""Checks that a model folder is whole, and of a format that this release reads."""

import os
from pathlib import Path

from cribless.acoustic.model_folder import KALDI, engine_of, is_vouched_for
from cribless.jobs import tool
from cribless.kaldi import programs


def load(model: Path) -> None:
    # These import PyTorch, which a model with checksums does not need.
    from cribless.acoustic.scorer import open_bundle
    from cribless.seq2seq.model import is_seq2seq
    from cribless.seq2seq.recogniser import Recogniser

    if is_seq2seq(model):
        Recogniser(model, model / "decode.conf")
    else:
        open_bundle(model)


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("model")
    model = parser.parse_args().model
    # Loading also shows at once if a GPU that was asked for is not there.
    if not is_vouched_for(model) or os.environ.get("CRIBLESS_DEVICE", "").startswith("cuda"):
        load(model)
    if engine_of(model) == KALDI:
        programs.require("nnet3-latgen-faster")


if __name__ == "__main__":
    tool.run(main)
