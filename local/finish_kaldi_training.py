#!/usr/bin/env python3
"""The last job of steps/train_kaldi.sh. It writes the model to <dir>, and deletes the examples."""

from cribless.jobs import tool
from cribless.kaldi.final import write_model


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("dir")
    write_model(parser.parse_args().dir)


if __name__ == "__main__":
    tool.run(main)
