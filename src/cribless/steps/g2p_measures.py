"""The phone error of G2Ps from each kind of seed lexicon (the thesis, sections 5.3 to 5.5)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Annotated, Literal

import numpy as np
from rapidfuzz.distance import Levenshtein

from cribless.data.scoring import rate_interval
from cribless.errors import InputError
from cribless.jobs.launch import Jobs
from cribless.jobs.options import Count
from cribless.jobs.tool import count, share
from cribless.lexicon.borrow import borrow
from cribless.lexicon.entries import Lexicon, read_lexicon
from cribless.lexicon.g2p import G2p
from cribless.lexicon.pooling import borrow_similar, in_inventory, phones_of
from cribless.lexicon.selection import select_words
from cribless.lexicon.sources import read_sources
from cribless.progress import Progress
from cribless.report.results import write_intervals, write_results


def phone_counts(references: Lexicon, guesses: Lexicon) -> np.ndarray:
    """Each word's errors and length, (words, 2).

    A word's first guess is held against the pronunciation that suits it best.
    """
    counts = []
    for word, said in references.items():
        guess: Sequence[str] = next(iter(guesses.get(word, [])), [])
        pairs = ((Levenshtein.distance(phones, guess), len(phones)) for phones in said)
        counts.append(min(pairs, key=lambda pair: pair[0] / pair[1]))
    return np.array(counts)


def seed_figures(
    pool: Lexicon, held_out: Lexicon, sizes: Sequence[int], seeds: int
) -> Iterator[tuple[str, np.ndarray, float]]:
    """Each system's name, its `phone_counts` summed over any draws, and the letters asked of the speaker."""
    words = list(pool)
    orders = {
        "random": [np.random.default_rng(seed).permutation(len(words)).tolist() for seed in range(seeds)],
        "selected": [select_words(words, max(sizes))],
    }
    for size in (size for size in sizes if size <= len(words)):
        for name, ranked in orders.items():
            asked = [{words[n]: pool[words[n]] for n in order[:size]} for order in ranked]
            counts = [phone_counts(held_out, G2p.train(seed).pronounce(list(held_out))) for seed in asked]
            yield f"{name}-{size}", np.sum(counts, axis=0), fmean(len("".join(seed)) for seed in asked)


def borrowed_figures(
    pool: Lexicon, held_out: Lexicon, others: dict[str, Lexicon]
) -> Iterator[tuple[str, np.ndarray, float]]:
    """Like `seed_figures`. `-mapped` is told the language's phones, as the thesis's phon2phon is."""
    words, own = list(pool), phones_of(pool)
    for name, found in (
        ("cross-lingual", borrow(words, others)),
        ("l2l", borrow_similar(words, own, others)),
    ):
        guesses = found.g2p().pronounce(list(held_out))
        yield name, phone_counts(held_out, guesses), 0
        yield f"{name}-mapped", phone_counts(held_out, in_inventory(guesses, own)), 0


def _counts(text: str) -> tuple[int, ...]:
    return tuple(map(count, text.split()))


@dataclass(frozen=True)
class Trials:
    """Which languages are measured, and with which seed lexicons."""

    languages: Annotated[str, "their codes"] = ""
    leave_out: Annotated[
        str, "the codes to leave out of the cross-lingual pool, besides the language's own"
    ] = ""
    sizes: Annotated[tuple[int, ...], _counts, "of the seed lexicons; by default '40 500'"] = (40, 500)
    seeds: Annotated[Count, "of the random choice"] = 5
    score_set: Annotated[Literal["test", "dev"], "the held-out words to score"] = "test"


def _measure(lexicons: Path, folder: Path, trials: Trials, shares: int, job: int) -> None:
    pools, languages = read_sources(lexicons / "pool", ()), trials.languages.split()
    if missing := [code for code in languages if code not in pools]:
        raise InputError(
            f"there is no lexicon of '{missing[0]}'. Give --languages some of: {' '.join(pools)}."
        )
    mine = share(languages, job, shares)
    for code in Progress(len(mine), 1 / shares).over(mine):
        held_out = read_lexicon(lexicons / trials.score_set / f"{code}.tsv")
        systems = list(seed_figures(pools[code], held_out, trials.sizes, trials.seeds))
        if others := {
            name: pool for name, pool in pools.items() if name not in (code, *trials.leave_out.split())
        }:
            systems += borrowed_figures(pools[code], held_out, others)
        figures = {(name, code, "PER"): 100 * c[:, 0].sum() / c[:, 1].sum() for name, c, _ in systems}
        figures |= {(name, code, "letters"): letters for name, _, letters in systems if letters}
        write_intervals(folder / f"{code}.tsv", {(n, code, "PER"): rate_interval(c) for n, c, _ in systems})
        write_results(folder / f"{code}.tsv", figures)


def measure_g2p(lexicons: Path, folder: Path, *, trials: Trials, jobs: Jobs) -> None:
    """Trains G2Ps on random, selected and borrowed words, and writes their error to <folder>/<code>.tsv.

    <lexicons> is from local/prepare_lexicons.py. The seeds come from its pool, and held-out words are scored.
    """
    if not trials.languages.split():
        raise InputError(f"give --languages some codes, or run the stage that makes {lexicons}.")
    shares = jobs.shares_of(len(trials.languages.split()))
    jobs.run_each(
        folder / "log/measure.JOB.log",
        partial(_measure, lexicons, folder, trials, shares),
        range(1, shares + 1),
    )
