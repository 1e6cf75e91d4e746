#!/usr/bin/env python3
"""Writes a recipe's RESULTS.md: its notes, and then its figures beside the paper's."""

from cribless.data.textfile import read_lines
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.report.results import markdown_table, read_results


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("notes", "paper", "results", "page")
    args = parser.parse_args()
    table = markdown_table(read_results(args.results), read_results(args.paper))
    write_lines(args.page, [*read_lines(args.notes), "", *table])


if __name__ == "__main__":
    tool.run(main)
