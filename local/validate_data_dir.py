#!/usr/bin/env python3
"""Checks a Kaldi data directory."""

import logging

from cribless.data.datadir import validate
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("dir")
    folder = parser.parse_args().dir
    logging.getLogger("cribless").info("%s is valid: %d utterances", folder, len(validate(folder).utterances))


if __name__ == "__main__":
    tool.run(main)
