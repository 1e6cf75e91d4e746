"""The options by which a user overrules what is learned of a text's spelling."""

import argparse

from cribless.jobs import tool
from cribless.text.learning import Overrules


def add_overrules(parser: argparse.ArgumentParser) -> None:
    """Add `--letters`, `--punctuation` and `--keep-case` to a tool's arguments."""
    parser.add_argument(
        "--letters", default="", help="signs and digits that are letters, wherever they stand"
    )
    parser.add_argument("--punctuation", default="", help="characters that never are")
    parser.add_argument("--keep-case", type=tool.boolean, default=False, help="capitals are other letters")


def read_overrules(args: argparse.Namespace) -> Overrules:
    """The values of the options that `add_overrules` added."""
    return Overrules(args.letters, args.punctuation, args.keep_case)
