#!/usr/bin/env python3
"""Prints how well steps/search.sh does on the field's test sets, against searching the plain transcript."""

import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from search_sets import Judged, Truth, long_words, occurrences, parser, phrases

from cribless.data.datadir import read_data_dir
from cribless.files import copy_file, write_lines
from cribless.jobs import tool
from cribless.spotting.hits import THRESHOLD, Hit
from cribless.text.orthography import ORTHOGRAPHY
from cribless.text.textfile import read_table, read_transcripts

SEARCH = Path(__file__).parent.parent / "steps/search.sh"


def searched(out: Path, terms: Sequence[str]) -> list[Hit]:
    """The command's hits, with a low threshold so that the best one can be looked for."""
    write_lines(out.parent / "terms", terms)
    command = [SEARCH, "--threshold", "0.05", "--terms", out.parent / "terms", out]
    table = subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True).stdout
    rows = (line.split("\t") for line in table.splitlines()[1:])
    return [Hit(term, recording, *map(float, numbers)) for term, recording, *numbers in rows]


def as_released(out: Path, model: Path) -> Path:
    """A copy of what an earlier release would have left for search."""
    shutil.rmtree(old := out.parent / "released", ignore_errors=True)
    copy_file(out / "ctm", old / "out/ctm")
    copy_file(model / ORTHOGRAPHY, old / "model" / ORTHOGRAPHY)
    return old / "out"


def measures(language: Path, out: Path) -> dict[str, float]:
    truth: Truth = read_transcripts(language / "truth/test")
    seconds = sum(read_data_dir(language / "test/out/.work/data").seconds.values())
    words, pairs, model = long_words(truth), phrases(truth), language / "main/model"
    unsaid = sorted(set(long_words(read_transcripts(language / "truth/audio"))) - set(words))
    unsaid = np.random.default_rng(0).permutation(unsaid)[: len(words)].tolist()
    unknown = sorted(set(words) - read_table(model / "lexicon.txt").keys())
    every = [*words, *pairs, *unsaid]
    written = occurrences(read_transcripts(out / "text"), every).elements()
    plain, found = [Hit(term, name, 0, 0, 1) for term, name in written], searched(out, every)

    def judged(hits: Sequence[Hit], terms: Sequence[str]) -> Judged:
        wanted = set(terms)
        return Judged.of((hit for hit in hits if hit.term in wanted), truth, terms, seconds)

    before, after = judged(plain, words), judged(found, words)
    row = {"Terms": len(words), "Plain F1": before.f1(0), "F1": after.f1(THRESHOLD)}
    row |= {"Precision": after.precision(THRESHOLD), "Recall": after.recall(THRESHOLD)}
    row |= {"Plain TWV": before.twv(0), "ATWV": after.twv(THRESHOLD), "MTWV": after.best_twv()}
    row["No alternatives: F1"] = judged(searched(as_released(out, model), words), words).f1(THRESHOLD)
    for name, terms in {"Unknown words": unknown, "Phrases": pairs, "Half unsaid": words + unsaid}.items():
        row[f"{name}: plain F1"] = judged(plain, terms).f1(0)
        row[f"{name}: F1"] = judged(found, terms).f1(THRESHOLD)
    return row


def main() -> None:
    args = parser(__doc__).parse_args()
    rows = {code: measures(args.field / code, args.dir / code / "out") for code in args.languages}
    print("Measure", *rows, "Mean", sep="\t")
    for name in rows[args.languages[0]]:
        values = [row[name] for row in rows.values()]
        digits = 0 if name == "Terms" else 2 if "TWV" in name else 1
        print(name, *(f"{value:.{digits}f}" for value in (*values, np.mean(values))), sep="\t")


if __name__ == "__main__":
    tool.run(main)
