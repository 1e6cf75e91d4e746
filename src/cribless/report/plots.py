"""Plots of confidence. They need matplotlib, which is an extra."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from cribless.files import atomic

_BINS, _FEWEST = 10, 15


def save_figure(figure: Figure, path: Path) -> None:
    with atomic(path) as scratch:
        figure.savefig(scratch, format="png", dpi=110)


def reliability_diagram(curves: Mapping[str, np.ndarray], right: np.ndarray, title: str) -> Figure:
    """Each curve is a confidence for every word. A bin with few words is not drawn."""
    figure = Figure(figsize=(5, 5), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="grey", linestyle=":", label="perfect")
    for name, confidences in curves.items():
        bins = np.minimum(confidences * _BINS, _BINS - 1).astype(int)
        full = [bins == n for n in range(_BINS) if (bins == n).sum() >= _FEWEST]
        axes.plot(
            [confidences[b].mean() for b in full], [right[b].mean() for b in full], marker="o", label=name
        )
    axes.set(
        xlabel="Confidence", ylabel="Share of the words that are right", xlim=(0, 1), ylim=(0, 1), title=title
    )
    axes.grid(alpha=0.3)
    axes.legend()
    return figure


def development_plot(panels: Mapping[str, Mapping[str, tuple[float, float]]]) -> Figure:
    """Ragni and Gales's figure 1. A panel has each system's mean confidence and word error."""
    figure = Figure(figsize=(5 * len(panels) + 1.5, 4.5), layout="constrained")
    for axes, (title, points) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True
    ):
        for place, (system, point) in enumerate(points.items()):
            axes.scatter(
                *point, label=system, marker="os^Dv"[place % 5], color=f"C{place % 9}", s=55, alpha=0.8
            )
        axes.set(xlabel="Mean mapped confidence", ylabel="Word error (%)", title=title)
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
    return figure
