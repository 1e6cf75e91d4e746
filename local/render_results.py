#!/usr/bin/env python3
"""Writes a recipe's RESULTS.md: its notes, and then its figures beside the paper's."""

from pathlib import Path

from cribless.files import write_lines
from cribless.jobs import tool
from cribless.report.results import (
    INTERVALS_NOTE,
    markdown_table,
    read_intervals,
    read_results,
    recovery_rates,
)
from cribless.text.textfile import read_lines


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--name", default="Here", help="the heading of <results>")
    parser.add_argument("--paper-name", default="Paper", help="the heading of <paper>")
    parser.add_argument(
        "--column", nargs=2, action="append", default=[], metavar=("NAME", "TSV"), help="goes between them"
    )
    parser.add_argument("--recovery", nargs=2, metavar=("BASELINE", "TOPLINE"), help="adds recovery rates")
    parser.add_paths("notes", "paper", "results", "page")
    args = parser.parse_args()
    columns = [(args.name, args.results), *args.column, (args.paper_name, args.paper)]
    figures = {name: read_results(Path(path)) for name, path in columns}
    if args.recovery:
        figures = {name: column | recovery_rates(column, *args.recovery) for name, column in figures.items()}
    intervals = {name: read_intervals(Path(path)) for name, path in columns}
    note = [INTERVALS_NOTE.format("utterances"), ""] if any(intervals.values()) else []
    write_lines(args.page, [*read_lines(args.notes), "", *note, *markdown_table(figures, intervals)])


if __name__ == "__main__":
    tool.run(main)
