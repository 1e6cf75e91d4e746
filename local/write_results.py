#!/usr/bin/env python3
"""Scores systems, prints their score lines, and writes results.tsv, with results_intervals.tsv beside it.

A row given twice, as for several seeds, gets the mean.
"""

from collections import defaultdict
from pathlib import Path
from statistics import fmean

import numpy as np

from cribless.data.scoring import rate_interval
from cribless.jobs import tool
from cribless.report.measures import MEASURES, measured
from cribless.report.results import read_intervals, read_results, write_intervals, write_results


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--metrics", nargs="+", choices=MEASURES, required=True)
    parser.add_argument("--append", action="store_true", help="keep the other rows of the table")
    parser.add_argument(
        "--row", nargs=4, action="append", required=True, metavar=("SYSTEM", "SET", "REF", "HYP")
    )
    parser.add_paths("results")
    args = parser.parse_args()
    results = read_results(args.results) if args.append else {}
    intervals = read_intervals(args.results) if args.append else {}
    runs = defaultdict(list)
    for system, subset, reference, hypothesis in args.row:
        for metric in args.metrics:
            runs[system, subset, metric].append(found := measured(metric, Path(reference), Path(hypothesis)))
            print(f"{system:<16} {subset:<5} {found.line}")
    for key, each in runs.items():
        results[key] = fmean(run.rate for run in each)
        # Runs on the same utterances are drawn together, since an utterance is as hard for all of them.
        counts = [run.counts for run in each]
        is_paired = all(np.array_equal(own[:, 1], counts[0][:, 1]) for own in counts)
        intervals[key] = rate_interval(np.sum(counts, axis=0) if is_paired else np.vstack(counts))
    write_intervals(args.results, intervals)
    write_results(args.results, results)


if __name__ == "__main__":
    tool.run(main)
