#!/usr/bin/env python3
"""Measures what corrected minutes gain on the languages of a finished egs/field, and prints the curve.

The corrections are simulated. A person who never errs takes the utterances in the report's order, and types
each one's true transcript. The main job then runs again with those, and its model transcribes the test set.
"""

from collections.abc import Sequence
from statistics import fmean

from timing import ROOT, Version

from cribless.annotations.tiers import Transcript
from cribless.data.scoring import score
from cribless.jobs import tool
from cribless.pipeline.batches import load_batches
from cribless.report.priority import teaching_order
from cribless.report.results import Key, markdown_lines, read_results, write_results
from cribless.text.textfile import read_transcripts, write_transcripts

METRICS = "CER", "WER"


def corrected(
    transcripts: Sequence[Transcript], truth: dict[str, list[str]], minutes: float
) -> dict[str, list[str]]:
    """The truth of the first clips that the report offers, of so many minutes in all."""
    offered = [(transcript, passage) for transcript in transcripts for passage in transcript.passages]
    chosen, left = {}, 60 * minutes
    for place in teaching_order([passage for _, passage in offered]):
        transcript = offered[place][0]
        seconds = sum(passage.end - passage.start for passage in transcript.passages)
        if transcript.name not in chosen and seconds <= left:
            chosen[transcript.name], left = truth[transcript.name], left - seconds
    return chosen


def table(results: dict[Key, float], languages: Sequence[str], systems: Sequence[str]) -> list[str]:
    def cells(codes: Sequence[str]) -> list[str]:
        return [" / ".join(f"{fmean(results[s, c, m] for c in codes):.1f}" for m in METRICS) for s in systems]

    rows = [*([code, *cells([code])] for code in languages), ["Mean", *cells(languages)]]
    return [*markdown_lines(["CER / WER, by corrected minutes", *systems], rows)]


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--languages", nargs="+", required=True)
    parser.add_argument("--minutes", nargs="+", type=tool.positive, default=[1, 5, 15])
    parser.add_argument("--main-config", default="", help="the one that egs/field was given")
    parser.add_argument("--nj", default="")
    parser.add_paths("corpus", "field", "dir")
    args = parser.parse_args()
    here, before, results = (
        Version(ROOT, args.dir.absolute()),
        read_results(args.field / "results.tsv"),
        dict[Key, float](),
    )
    for code in args.languages:
        given, own, work = (
            args.corpus.absolute() / code,
            args.field.absolute() / code,
            here.fresh(f"{code}/main"),
        )
        results |= {("Topline", code, metric): before["topline", code, metric] for metric in METRICS}
        job = ["--config", args.main_config, "--nj", args.nj, "--work-dir", work]
        job += ["--audio", given / "audio", "--text", min(given.glob("text.*"))]
        here.run("run.sh", *job)
        offered = load_batches(work / "out")[-1].transcripts
        for minutes in [0, *sorted(args.minutes)]:
            typed, out = (here.fresh(f"{code}/{name}-{minutes:g}") for name in ("corrected", "test"))
            if minutes:  # Each run goes on from the last, as a user's would.
                write_transcripts(typed, corrected(offered, read_transcripts(own / "truth/audio"), minutes))
                here.run("run.sh", *job, "--transcripts", typed)
            here.run("steps/transcribe.sh", "--nj", args.nj, work / "model", given / "test", out)
            truth, found = read_transcripts(own / "truth/test"), read_transcripts(out / "text")
            results |= {(f"{minutes:g}", code, m): score(truth, found, m).rate for m in METRICS}
    write_results(here.folder / "results.tsv", results)
    print(*table(results, args.languages, ["0", *(f"{m:g}" for m in args.minutes), "Topline"]), sep="\n")


if __name__ == "__main__":
    tool.run(main)
