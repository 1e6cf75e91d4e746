#!/usr/bin/env python3
"""Compares estimated word error with the true one, and mapped confidences with raw posteriors."""

from pathlib import Path

from cribless.confidence.calibration import Calibration, Marked, normalised_cross_entropy
from cribless.jobs import tool
from cribless.report.results import Key, write_results


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument(
        "--row", nargs=4, action="append", required=True, metavar=("LANGUAGE", "SET", "REF", "CTM")
    )
    parser.add_paths("maps", "results")
    args = parser.parse_args()
    results: dict[Key, float] = {}
    for language, subset, reference, ctm in args.row:
        marked = Marked.read(Path(reference), Path(ctm))
        calibration = Calibration.load(args.maps / ("training" if subset == "train" else "new"))
        mapped = calibration(marked.posteriors)
        figures = dict(zip(("estimate", "low", "high"), calibration.error_rate(mapped), strict=True)) | {
            "WER": marked.error_rate,
            "NCE-raw": normalised_cross_entropy(marked.posteriors, marked.right),
            "NCE-mapped": normalised_cross_entropy(mapped, marked.right),
        }
        results |= {(language, subset, metric): value for metric, value in figures.items()}
        print(language, subset, *(f"{metric} {value:.2f}" for metric, value in figures.items()), sep="  ")
    write_results(args.results, results)


if __name__ == "__main__":
    tool.run(main)
