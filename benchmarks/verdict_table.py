#!/usr/bin/env python3
"""Tabulates the signs behind each run's verdict, beside its true and estimated test error.

A run's folder holds the work directory `main`, and the test set's transcripts in `test`.
"""

from pathlib import Path

from cribless.data.scoring import score
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.report.results import markdown_lines
from cribless.report.training import Training, estimate_cell
from cribless.text.textfile import read_transcripts

COLUMNS = ("Run", "Likeness", "Sureness", "First and last change", "Verdict", "CER", "WER", "Estimated WER")


def row(name: str, folder: Path, truth: Path) -> list[str]:
    training, references = Training.load(folder / "main/model"), read_transcripts(truth)
    found = read_transcripts(folder / "test/text")
    return [
        name,
        f"{training.likeness:.2f}",
        f"{training.sureness:.2f}",
        f"{training.changes[0]:.0f}, {training.changes[-1]:.0f}" if training.changes else "",
        "Yes" if training.took else "No",
        *(f"{score(references, found, metric).rate:.1f}" for metric in ("CER", "WER")),
        estimate_cell(folder / "main/model", folder / "test/.work/decode/ctm"),
    ]


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--row", nargs=3, action="append", required=True, metavar=("NAME", "RUN", "TRUTH"))
    parser.add_paths("table")
    args = parser.parse_args()
    rows = [row(name, Path(folder), Path(truth)) for name, folder, truth in args.row]
    table = markdown_lines(COLUMNS, rows)
    write_lines(args.table, table)
    print(*table, sep="\n")


if __name__ == "__main__":
    tool.run(main)
