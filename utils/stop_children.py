#!/usr/bin/env python3
"""Ends the processes that the calling shell has started."""

import os

from cribless.jobs import tool
from cribless.jobs.family import stop_descendants


def main() -> None:
    tool.Parser(__doc__).parse_args()
    stop_descendants(os.getppid())


if __name__ == "__main__":
    tool.run(main)
