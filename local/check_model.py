#!/usr/bin/env python3
"""Checks that a model folder is whole, and of a format that this release reads."""

from cribless.acoustic.bundle import open_bundle
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("model")
    open_bundle(parser.parse_args().model)


if __name__ == "__main__":
    tool.run(main)
