#!/usr/bin/env python3
"""The last stage of egs/wild: how well confidence tells the errors, into <dir>/results.tsv and two plots.

Each system has <exp>/<system>/calibration, and a ctm in decode_held, decode_related and decode_<set>. The
first system gives the NCE and the reliability diagram. <held> and <ref> are the two transcripts.
"""

import numpy as np
from scipy.stats import spearmanr

from cribless.confidence.calibration import Calibration, Marked, normalised_cross_entropy, read_confidences
from cribless.confidence.ranking import rank
from cribless.jobs import tool
from cribless.report.results import write_results

NEAR = 15.0  # Points of word error. Telling a far worse system from the best is too easy to count.


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--systems", nargs="+", required=True)
    parser.add_argument("--set", required=True)
    parser.add_argument("--language", default="Czech", help="for a plot's title")
    parser.add_paths("held", "ref", "exp", "dir")
    args = parser.parse_args()
    from cribless.report import plots  # It needs an extra.

    maps = {name: Calibration.load(args.exp / name / "calibration") for name in args.systems}
    held, scored = (
        {name: Marked.read(truth, args.exp / name / f"decode_{part}/ctm") for name in maps}
        for truth, part in ((args.held, "held"), (args.ref, args.set))
    )
    heard = {name: (read_confidences(args.exp / name / "decode_related/ctm"), maps[name]) for name in maps}
    standing = {found.system: found for found in rank(heard)}
    results = {(name, args.set, "WER"): marked.error_rate for name, marked in scored.items()}

    first, own = scored[args.systems[0]], maps[args.systems[0]]
    curves = {"raw": first.posteriors, "mapped": own(first.posteriors)}
    curves["shipped"] = Calibration.shipped()(first.posteriors)
    results |= {
        (name, args.set, "NCE"): normalised_cross_entropy(c, first.right) for name, c in curves.items()
    }

    near = [
        name for name in maps if scored[name].error_rate <= min(s.error_rate for s in scored.values()) + NEAR
    ]
    accuracies = [100 - scored[name].error_rate for name in near]
    for metric, field in (("spearman", "mean"), ("spearman-guarded", "guarded")):
        means = [getattr(standing[name], field) for name in near]
        results["confidence", args.set, metric] = spearmanr(means, accuracies).statistic
    results["confidence", args.set, "systems"] = len(near)
    results["confidence", args.set, "WER-spread"] = float(np.ptp(accuracies))
    write_results(args.dir / "results.tsv", results)

    panels = {
        "Telephone band, as in training": {
            n: (maps[n](m.posteriors).mean(), m.error_rate) for n, m in held.items()
        },
        f"Wide band: untranscribed audio against {args.set}": {
            n: (standing[n].mean, scored[n].error_rate) for n in maps
        },
    }
    plots.save_figure(plots.development_plot(panels), args.dir / "development.png")
    diagram = plots.reliability_diagram(curves, first.right, f"{args.language} {args.set} set, wide band")
    plots.save_figure(diagram, args.dir / "reliability.png")


if __name__ == "__main__":
    tool.run(main)
