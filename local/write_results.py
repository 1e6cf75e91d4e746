#!/usr/bin/env python3
"""Scores systems, prints their score lines, and writes results.tsv."""

from pathlib import Path

from cribless.data.scoring import METRICS, score_files
from cribless.jobs import tool
from cribless.report.results import write_results


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--metrics", nargs="+", choices=METRICS, required=True)
    parser.add_argument(
        "--row", nargs=4, action="append", required=True, metavar=("SYSTEM", "SET", "REF", "HYP")
    )
    parser.add_paths("results")
    args = parser.parse_args()
    results = {}
    for system, subset, reference, hypothesis in args.row:
        for metric in args.metrics:
            errors = score_files(Path(reference), Path(hypothesis), metric)
            print(f"{system:<10} {subset:<5} {errors.line(metric)}")
            results[system, subset, metric] = errors.rate
    write_results(args.results, results)


if __name__ == "__main__":
    tool.run(main)
