#!/usr/bin/env python3
"""Checks that a model folder is whole, and of a format that this release reads."""

import os
from pathlib import Path

from cribless.acoustic.model_folder import is_vouched_for
from cribless.jobs import tool


def load(model: Path) -> None:
    # These import PyTorch, which a model with checksums does not need.
    from cribless.acoustic.bundle import open_bundle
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


if __name__ == "__main__":
    tool.run(main)
