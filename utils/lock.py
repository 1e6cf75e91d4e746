#!/usr/bin/env python3
"""Locks a file that the calling shell holds open, as flock(1) does where it exists."""

import fcntl
import logging

from cribless.errors import InputError
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("descriptor", type=int)
    parser.add_paths("dir")
    args = parser.parse_args()
    try:
        fcntl.flock(args.descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"another run is using {args.dir}. Wait for it, or choose another folder.") from None
    except OSError:
        logging.getLogger("cribless").warning("%s cannot be locked. Start no second run in it.", args.dir)


if __name__ == "__main__":
    tool.run(main)
