"""`results.tsv`, the table of figures that a recipe ends with."""

import math
from collections.abc import Mapping
from pathlib import Path

from cribless.errors import InputError
from cribless.files import write_lines
from cribless.text.textfile import read_lines

_HEADER = "system\tset\tmetric\tvalue"
Key = tuple[str, str, str]  # System, set and metric.


def write_results(path: Path, results: Mapping[Key, float]) -> None:
    write_lines(path, [_HEADER, *("\t".join((*key, f"{value:.2f}")) for key, value in results.items())])


def read_results(path: Path) -> dict[Key, float]:
    results = {}
    for number, line in enumerate(read_lines(path)[1:], 2):
        try:
            system, subset, metric, value = line.split("\t")
            results[system, subset, metric] = float(value)
        except ValueError:
            raise InputError(
                f"{path}, line {number}: write system, set, metric and value, with tabs."
            ) from None
    return results


def recovery_rates(results: Mapping[Key, float], baseline: str, topline: str) -> dict[Key, float]:
    """The percentage of the gap in word error that each other system closes. With no gap there is none."""
    rates = {}
    for (system, subset, metric), error in results.items():
        if metric == "WER" and system not in (baseline, topline):
            worst, best = (results.get((end, subset, metric), math.nan) for end in (baseline, topline))
            if worst > best:
                rates[system, subset, "recovery rate"] = 100 * (worst - error) / (worst - best)
    return rates


def markdown_table(columns: Mapping[str, Mapping[Key, float]]) -> list[str]:
    """A row for each figure of the first column."""
    rows = [["System", "Set", "Metric", *columns], ["---"] * (3 + len(columns))]
    for key in next(iter(columns.values())):
        form = ".2f" if key[2].startswith(("NCE", "spearman")) else ".0f" if key[2] == "systems" else ".1f"
        rows.append(
            [*key, *(format(column[key], form) if key in column else "" for column in columns.values())]
        )
    return [f"| {' | '.join(row)} |" for row in rows]
