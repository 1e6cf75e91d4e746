#!/usr/bin/env python3
"""Scores systems, prints their score lines, and writes results.tsv, with results_intervals.tsv beside it.

A row given twice, as for several seeds, gets the mean.
"""

from pathlib import Path

from cribless.jobs import tool
from cribless.report.measures import MEASURES, score_systems


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--metrics", nargs="+", choices=MEASURES, required=True)
    parser.add_argument("--append", action="store_true", help="keep the other rows of the table")
    parser.add_argument(
        "--row", nargs=4, action="append", required=True, metavar=("SYSTEM", "SET", "REF", "HYP")
    )
    parser.add_paths("results")
    args = parser.parse_args()
    rows = [(system, subset, Path(reference), Path(output)) for system, subset, reference, output in args.row]
    score_systems(rows, args.metrics, args.results, args.append)


if __name__ == "__main__":
    tool.run(main)
