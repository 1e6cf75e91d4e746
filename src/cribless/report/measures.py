"""The figures that a recipe can report of a system's output."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import astuple
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np

from cribless.data.scoring import METRICS, Errors, each_score, rate_interval, read_pair
from cribless.decipher.channel import PAUSE
from cribless.decoding.oracle import oracle_counts
from cribless.decoding.supervision import Supervision
from cribless.report.results import read_intervals, read_results, write_intervals, write_results
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.textfile import read_table, read_transcripts

MEASURES = (*METRICS, "oracle-WER", "oracle-CER", "OOV", "deletions")


class Measured(NamedTuple):
    """A percentage, with its score line and the counts behind it."""

    rate: float
    line: str
    counts: np.ndarray  # (utterances, 2): the errors, and the reference's length.


def measured(metric: str, reference: Path, output: Path) -> Measured:
    """Measure a system's output by one of the `MEASURES`. `deletions` is the share of the words left out.

    `output` is a Kaldi text file, with lattices beside it for an oracle error; for OOV it is a lexicon.
    If it has an orthography beside it, words and letters are scored in that spelling.
    """
    orthography, line = Orthography.load(output.parent), ""
    if metric == "OOV":
        known, references = read_table(output), read_transcripts(reference).values()
        counts = np.array([(sum(word not in known for word in said), len(said)) for said in references])
    elif metric.startswith("oracle"):
        lattices = Supervision.load(output.parent)
        counts = oracle_counts(read_transcripts(reference), lattices, metric == "oracle-WER", orthography)
    else:
        spelling = None if metric == "PER" or orthography == PLAIN else orthography
        pair = read_pair(reference, output, [PAUSE] if metric == "PER" else [], None, spelling)
        each = each_score(*pair, metric)
        counts = np.array([(e.total if metric in METRICS else e.deletions, e.length) for e in each])
        if metric in METRICS:
            line = Errors(*map(sum, zip(*map(astuple, each), strict=True))).line(metric)
    rate = float(100 * counts[:, 0].sum() / counts[:, 1].sum())
    return Measured(rate, line or f"%{metric} {rate:.2f}", counts)


def score_systems(
    rows: Iterable[tuple[str, str, Path, Path]], metrics: Sequence[str], table: Path, appends: bool = False
) -> None:
    """Print each row's score lines, and write them to a `results.tsv`, with their intervals beside it.

    A row is a system, a set, the reference and the output. One that is given twice, as for several seeds,
    gets the mean. If it `appends`, the table keeps its other rows.
    """
    results, intervals = (read_results(table), read_intervals(table)) if appends else ({}, {})
    runs = defaultdict(list)
    for system, subset, reference, output in rows:
        for metric in metrics:
            runs[system, subset, metric].append(found := measured(metric, reference, output))
            print(f"{system:<16} {subset:<5} {found.line}")
    for key, each in runs.items():
        results[key] = fmean(run.rate for run in each)
        # Runs on the same utterances are drawn together, since an utterance is as hard for all of them.
        counts = [run.counts for run in each]
        is_paired = all(np.array_equal(own[:, 1], counts[0][:, 1]) for own in counts)
        intervals[key] = rate_interval(np.sum(counts, axis=0) if is_paired else np.vstack(counts))
    write_intervals(table, intervals)
    write_results(table, results)
