#!/usr/bin/env python3
"""Prints the weights and the threshold of cribless/search/hits.py, from the training audio of all languages.

Each half of a language's recordings is searched for the words of both, since a user also looks for words
that were never said.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from search_sets import (
    Judged,
    Truth,
    long_words,
    occurrences,
    parser,
    training_transcripts,
    without_alternatives,
)
from sklearn.linear_model import LogisticRegression

from cribless.annotations.tiers import Transcript
from cribless.jobs import tool
from cribless.spotting.evidence import CLUES, Evidence
from cribless.spotting.hits import Searcher
from cribless.spotting.index import Index
from cribless.text.orthography import Orthography
from cribless.text.textfile import read_transcripts

THRESHOLDS = (0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5)
_MOST_TERMS = 600  # Of a language.


class Half(NamedTuple):
    transcripts: list[Transcript]
    truth: Truth
    terms: list[str]
    orthography: Orthography


def halves(language: Path, decode: Path) -> Iterator[Half]:
    orthography, truth = Orthography.load(language / "main/model"), read_transcripts(language / "truth/audio")
    transcripts = [t for t in training_transcripts(language, decode, orthography) if t.name in truth]
    words = sorted({word for said in truth.values() for word in said})
    terms = np.random.default_rng(0).permutation(words)[:_MOST_TERMS].tolist()
    for half in (transcripts[::2], transcripts[1::2]):
        yield Half(half, {t.name: truth[t.name] for t in half}, terms, orthography)


def examples(half: Half, index: Index) -> Iterator[tuple[np.ndarray, bool]]:
    """Each candidate's clues, and whether it is right. The best supported ones get a recording's terms."""
    evidence, left = Evidence(index), occurrences(half.truth, half.terms)
    for term in half.terms:
        found = evidence.candidates([term])
        recordings = np.searchsorted(index.offsets, found.start, "right") - 1
        for place in np.argsort(-found.clues[:, CLUES.index("near support")], kind="stable"):
            key = term, index.recordings[recordings[place]]
            left[key] -= 1
            yield found.clues[place], left[key] >= 0


def fit(sets: Sequence[Half]) -> None:
    indexes = [Index.of(half.transcripts, half.orthography) for half in sets]
    clues, right = zip(
        *(one for pair in zip(sets, indexes, strict=True) for one in examples(*pair)), strict=True
    )
    model = LogisticRegression(C=100, fit_intercept=False, solver="newton-cholesky").fit(clues, right)
    weights, scores = tuple(model.coef_[0].round(2).tolist()), []
    for half, index in zip(sets, indexes, strict=True):
        searcher, terms = Searcher(index, weights, fallback=0), long_words({"": half.terms})
        hits = [hit for term in terms for hit in searcher.find(term, min(THRESHOLDS))]
        judged = Judged.of(hits, half.truth, terms, sum(t.seconds for t in half.transcripts))
        scores.append(list(map(judged.f1, THRESHOLDS)))
    print(f"  weights {weights}")
    print("  mean F1", *(f"{f1:.1f} at {at}," for at, f1 in zip(THRESHOLDS, np.mean(scores, 0), strict=True)))


def main() -> None:
    args = parser(__doc__).parse_args()
    sets = [half for code in args.languages for half in halves(args.field / code, args.dir / code / "audio")]
    print("With alternatives:")
    fit(sets)
    print("Without:")
    fit([half._replace(transcripts=without_alternatives(half.transcripts)) for half in sets])


if __name__ == "__main__":
    tool.run(main)
