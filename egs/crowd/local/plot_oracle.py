#!/usr/bin/env python3
"""Prunes probabilistic transcriptions by several beams, and plots oracle phone error against entropy.

<ref> has the true phones, and <pts> is from make_pts.sh. Writes <dir>/oracle.tsv and <dir>/oracle.png.
"""

from cribless.crowd.entropy import curve_point
from cribless.decoding.supervision import Supervision
from cribless.errors import InputError
from cribless.jobs import tool
from cribless.progress import Progress
from cribless.text.table import write_rows
from cribless.text.textfile import read_transcripts


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--beams", type=tool.weight, nargs="+", default=[0, 0.5, 1, 1.5, 2, 3, 4])
    parser.add_argument("--title", default="")
    parser.add_paths("ref", "pts", "dir")
    args = parser.parse_args()
    from matplotlib.figure import Figure  # It needs an extra.

    from cribless.report.plots import save_figure

    references, pts, progress = (
        read_transcripts(args.ref),
        Supervision.load(args.pts),
        Progress(len(args.beams)),
    )
    if not any(references.get(name) for name in pts.acceptors):
        raise InputError(f"{args.ref} has no utterance of {args.pts}. Give the phones of the same set.")
    points = []
    for beam in sorted(args.beams):
        points.append(curve_point(references, pts, beam))
        progress.advance()
    rows = ([f"{value:.2f}" for value in point] for point in points)
    write_rows(args.dir / "oracle.tsv", ("beam", "bits a phone", "oracle PER"), rows)
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot([point.entropy for point in points], [point.oracle for point in points], marker="o")
    axes.set(xlabel="Entropy (bits for each phone)", ylabel="Oracle phone error (%)", ylim=(0, None))
    axes.set_title(args.title, parse_math=False)
    axes.grid(alpha=0.3)
    save_figure(figure, args.dir / "oracle.png")


if __name__ == "__main__":
    tool.run(main)
