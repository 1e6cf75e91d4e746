#!/usr/bin/env python3
"""Joins the languages' figures from measure_g2p.sh into <dir>/results.tsv, and plots <dir>/g2p.png.

<dir>/RESULTS.md has <notes>, and then a row for each language, and their mean.
"""

import math
from pathlib import Path

import numpy as np

from cribless.files import atomic, write_lines
from cribless.jobs import tool
from cribless.report.results import (
    INTERVALS_NOTE,
    Key,
    markdown_lines,
    read_intervals,
    read_results,
    shown,
    write_intervals,
    write_results,
)
from cribless.text.textfile import read_lines

COLUMNS = 4
MEAN = "mean"


def plot(figures: dict[Key, float], languages: list[str], title: str, path: Path) -> None:
    from matplotlib.figure import Figure  # It needs an extra.

    rows = math.ceil(len(languages) / COLUMNS)
    figure = Figure(figsize=(10, 0.6 + 2 * rows), layout="constrained")
    for place, code in enumerate(languages, 1):
        axes = figure.add_subplot(rows, COLUMNS, place)
        own = {
            system: value
            for (system, name, metric), value in figures.items()
            if (name, metric) == (code, "PER")
        }
        for kind in ("random", "selected"):
            curve = sorted((int(s.rpartition("-")[2]), v) for s, v in own.items() if s.startswith(kind))
            axes.plot(
                [size for size, _ in curve], [value for _, value in curve], marker="o", ms=4, label=kind
            )
        axes.set(title=code, xscale="log", ylim=(0, None))
        axes.set_xticks([size for size, _ in curve], [str(size) for size, _ in curve])
        axes.minorticks_off()
        axes.grid(alpha=0.3)
    figure.axes[0].legend()
    figure.suptitle(title, parse_math=False)
    figure.supxlabel("Words asked")
    figure.supylabel("Phone error on held-out words (%)")
    with atomic(path) as scratch:
        figure.savefig(scratch, format="png", dpi=80)


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--languages", type=str.split, required=True)
    parser.add_argument("--title", default="")
    parser.add_paths("figures", "notes", "dir")
    args = parser.parse_args()
    figures = {k: v for code in args.languages for k, v in read_results(args.figures / f"{code}.tsv").items()}
    write_results(args.dir / "results.tsv", {key: value for key, value in figures.items() if key[2] == "PER"})
    intervals = {
        k: v for code in args.languages for k, v in read_intervals(args.figures / f"{code}.tsv").items()
    }
    write_intervals(args.dir / "results.tsv", intervals)
    systems = list(dict.fromkeys(system for system, _, _ in figures))
    for system, metric in {(system, metric) for system, _, metric in figures}:
        values = [figures.get((system, code, metric), np.nan) for code in args.languages]
        if np.isfinite(values).all():
            figures[system, MEAN, metric] = float(np.mean(values))
    plot(figures, [MEAN, *args.languages], args.title, args.dir / "g2p.png")

    def row(name: str, code: str, metric: str) -> list[str]:
        return [name, *(shown((system, code, metric), figures, intervals) for system in systems)]

    table = [row(code, code, "PER") for code in args.languages]
    table += [row("**Mean**", MEAN, "PER"), row("Mean letters asked", MEAN, "letters")]
    lines = [f"## {args.title}", "", INTERVALS_NOTE.format("words"), ""]
    lines += markdown_lines(["Language", *systems], table)
    write_lines(args.dir / "RESULTS.md", [*read_lines(args.notes), "", *lines])


if __name__ == "__main__":
    tool.run(main)
