"""`results.tsv`, the table of figures that a recipe ends with."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from tabulate import tabulate

from cribless.errors import InputError
from cribless.files import write_lines
from cribless.text.textfile import read_lines

_HEADER = "system\tset\tmetric\tvalue"
Key = tuple[str, str, str]  # System, set and metric.
Intervals = Mapping[Key, tuple[float, float]]
INTERVALS_NOTE = "In brackets is the 95% interval, from 2,000 bootstrap draws of the {}."
_COUNTS = ("systems", "epochs")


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


def _intervals_file(results: Path) -> Path:
    return results.with_name(f"{results.stem}_intervals.tsv")


def write_intervals(results: Path, intervals: Intervals) -> None:
    """Write the 95% intervals of a table's figures beside it, with metrics that end in low and high."""
    ends = {
        (system, subset, f"{metric} {end}"): value
        for (system, subset, metric), interval in intervals.items()
        for end, value in zip(("low", "high"), interval, strict=True)
    }
    write_results(_intervals_file(results), ends)


def read_intervals(results: Path) -> dict[Key, tuple[float, float]]:
    """Read what `write_intervals` wrote. A table may have no intervals."""
    ends = read_results(_intervals_file(results)) if _intervals_file(results).exists() else {}
    keys = ((system, subset, metric.rpartition(" ")[0]) for system, subset, metric in ends)
    return {
        key: (ends[low], ends[high])
        for key in keys
        if (low := (*key[:2], f"{key[2]} low")) in ends and (high := (*key[:2], f"{key[2]} high")) in ends
    }


def shown(key: Key, figures: Mapping[Key, float], intervals: Intervals) -> str:
    """A figure for a table's cell, with any interval; or nothing, if there is no such figure."""
    if key not in figures:
        return ""
    form = ".2f" if key[2].startswith(("NCE", "spearman")) else ".0f" if key[2] in _COUNTS else ".1f"
    interval = f" ({intervals[key][0]:{form}}–{intervals[key][1]:{form}})" if key in intervals else ""
    return format(figures[key], form) + interval


def recovery_rates(results: Mapping[Key, float], baseline: str, topline: str) -> dict[Key, float]:
    """The percentage of the gap in word error that each other system closes. With no gap there is none."""
    rates = {}
    for (system, subset, metric), error in results.items():
        if metric == "WER" and system not in (baseline, topline):
            worst, best = (results.get((end, subset, metric), math.nan) for end in (baseline, topline))
            if worst > best:
                rates[system, subset, "recovery rate"] = 100 * (worst - error) / (worst - best)
    return rates


def markdown_lines(header: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    """A Markdown table whose cells stay as they are written, with no padding and no reading of numbers."""
    return tabulate(rows, header, "github", stralign=None, disable_numparse=True).splitlines()


def markdown_table(
    columns: Mapping[str, Mapping[Key, float]], intervals: Mapping[str, Intervals] | None = None
) -> list[str]:
    """A row for each figure of the first column. `intervals` has those of any column, by its heading."""
    rows = [
        [*key, *(shown(key, own, (intervals or {}).get(name, {})) for name, own in columns.items())]
        for key in next(iter(columns.values()))
    ]
    return markdown_lines(["System", "Set", "Metric", *columns], rows)
