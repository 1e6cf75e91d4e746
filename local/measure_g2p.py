#!/usr/bin/env python3
"""One job of egs/lexicon: the phone error of each kind of seed lexicon, into <dir>/<language>.tsv.

<lexicons> is from local/prepare_lexicons.py. The seeds come from its pool, and held-out words are scored.
"""

from collections.abc import Iterator
from statistics import fmean

import numpy as np

from cribless.data.scoring import rate_interval
from cribless.errors import InputError
from cribless.jobs import tool
from cribless.lexicon.borrow import borrow
from cribless.lexicon.entries import Lexicon, read_lexicon
from cribless.lexicon.evaluation import phone_counts
from cribless.lexicon.g2p import G2p
from cribless.lexicon.pooling import borrow_similar, in_inventory, phones_of
from cribless.lexicon.selection import select_words
from cribless.lexicon.sources import read_sources
from cribless.progress import Progress
from cribless.report.results import write_intervals, write_results


def seed_figures(
    pool: Lexicon, held_out: Lexicon, sizes: list[int], seeds: int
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


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--languages", type=str.split, required=True)
    parser.add_argument("--leave-out", type=str.split, default=[], help="of the cross-lingual pool")
    parser.add_argument("--sizes", type=lambda text: list(map(tool.count, text.split())), required=True)
    parser.add_argument("--seeds", type=tool.count, required=True)
    parser.add_argument("--score-set", choices=["dev", "test"], default="test")
    parser.add_job()
    parser.add_paths("lexicons", "dir")
    args = parser.parse_args()
    pools, mine = read_sources(args.lexicons / "pool", ()), tool.share(args.languages, args.job, args.nj)
    if missing := [code for code in args.languages if code not in pools]:
        raise InputError(
            f"there is no lexicon of '{missing[0]}'. Give --languages some of: {' '.join(pools)}."
        )
    progress = Progress(len(mine), 1 / args.nj)
    for code in mine:
        held_out = read_lexicon(args.lexicons / args.score_set / f"{code}.tsv")
        systems = list(seed_figures(pools[code], held_out, args.sizes, args.seeds))
        if others := {name: pool for name, pool in pools.items() if name not in (code, *args.leave_out)}:
            systems += borrowed_figures(pools[code], held_out, others)
        figures = {(name, code, "PER"): 100 * c[:, 0].sum() / c[:, 1].sum() for name, c, _ in systems}
        figures |= {(name, code, "letters"): letters for name, _, letters in systems if letters}
        write_intervals(args.dir / f"{code}.tsv", {(n, code, "PER"): rate_interval(c) for n, c, _ in systems})
        write_results(args.dir / f"{code}.tsv", figures)
        progress.advance()


if __name__ == "__main__":
    tool.run(main)
