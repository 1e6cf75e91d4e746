#!/usr/bin/env python3
"""Writes the answers collected in <dir> as a table of clip, listener and text. The server may be running."""

import logging

from cribless.crowd.store import DATABASE, Store
from cribless.errors import InputError
from cribless.jobs import tool
from cribless.text.table import write_rows


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("dir", "table")
    args = parser.parse_args()
    if not (args.dir / DATABASE).is_file():
        raise InputError(f"{args.dir} has no {DATABASE}. Give the folder of steps/collect_answers.sh.")
    if args.table.resolve() == (args.dir / DATABASE).resolve():
        raise InputError(
            f"the table would overwrite {args.table}. Give it another name, such as answers.tsv."
        )
    answers = Store(args.dir).answers()
    write_rows(args.table, ("clip", "listener", "text"), ((a.clip, a.listener, a.text) for a in answers))
    logging.getLogger("cribless").info("%s: %d answers", args.table, len(answers))


if __name__ == "__main__":
    tool.run(main)
