#!/usr/bin/env python3
"""Ends the processes that the calling shell has started."""

import os

from cribless.jobs import tool
from cribless.parallel import stop_family


def main() -> None:
    tool.Parser(__doc__).parse_args()
    stop_family(os.getppid(), spares_parent=True)


if __name__ == "__main__":
    tool.run(main)
