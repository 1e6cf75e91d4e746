#!/usr/bin/env python3
"""Prints the verdict on a model: did decipherment take?"""

import sys

from cribless.jobs import tool
from cribless.report.training import Training


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("model")
    training = Training.load(parser.parse_args().model)
    print("Verdict:" if training.took else "Warning:", "\n  ".join(training.verdict()), file=sys.stderr)


if __name__ == "__main__":
    tool.run(main)
