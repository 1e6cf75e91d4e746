#!/usr/bin/env python3
"""Scores systems, prints their score lines, and writes results.tsv. A row given twice gets the mean."""

from collections import defaultdict
from pathlib import Path
from statistics import fmean

from cribless.jobs import tool
from cribless.report.measures import MEASURES, measure
from cribless.report.results import read_results, write_results


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--metrics", nargs="+", choices=MEASURES, required=True)
    parser.add_argument("--append", action="store_true", help="keep the other rows of the table")
    parser.add_argument(
        "--row", nargs=4, action="append", required=True, metavar=("SYSTEM", "SET", "REF", "HYP")
    )
    parser.add_paths("results")
    args = parser.parse_args()
    results, values = read_results(args.results) if args.append else {}, defaultdict(list)
    for system, subset, reference, hypothesis in args.row:
        for metric in args.metrics:
            value, line = measure(metric, Path(reference), Path(hypothesis))
            values[system, subset, metric].append(value)
            print(f"{system:<16} {subset:<5} {line}")
    write_results(args.results, results | {key: fmean(each) for key, each in values.items()})


if __name__ == "__main__":
    tool.run(main)
