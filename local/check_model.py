#!/usr/bin/env python3
"""Checks that a model folder is whole, and of a format that this release reads."""

from cribless.acoustic.bundle import open_bundle
from cribless.jobs import tool
from cribless.seq2seq.model import is_seq2seq
from cribless.seq2seq.recogniser import Recogniser


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("model")
    model = parser.parse_args().model
    if is_seq2seq(model):
        Recogniser(model, model / "decode.conf")
    else:
        open_bundle(model)


if __name__ == "__main__":
    tool.run(main)
