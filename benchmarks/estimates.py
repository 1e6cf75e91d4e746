#!/usr/bin/env python3
"""Compares estimated error rates with the true ones, and mapped confidences with raw posteriors.

The CER leaves out the spaces, as in a script that has none.
"""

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
        if by := calibration.characters:
            characters = Marked.read(Path(reference), Path(ctm), in_characters=True)
            estimate = by.error_rate(by(characters.posteriors))
            figures |= dict(zip(("CER-estimate", "CER-low", "CER-high"), estimate, strict=True))
            figures["CER"] = characters.error_rate
        results |= {(language, subset, metric): value for metric, value in figures.items()}
        print(language, subset, *(f"{metric} {value:.2f}" for metric, value in figures.items()), sep="  ")
    write_results(args.results, results)


if __name__ == "__main__":
    tool.run(main)
