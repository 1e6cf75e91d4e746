#!/usr/bin/env python3
"""One job of egs/lexicon: the phone error of each kind of seed lexicon, into <dir>/<language>.tsv.

<lexicons> is from local/prepare_lexicons.py. The seeds come from its pool, and held-out words are scored.
"""

import numpy as np

from cribless.corpora.ipa import nearest
from cribless.errors import InputError
from cribless.jobs import tool
from cribless.lexicon.borrow import borrow
from cribless.lexicon.entries import Lexicon, read_lexicon
from cribless.lexicon.evaluation import phone_error
from cribless.lexicon.g2p import G2p
from cribless.lexicon.selection import select_words
from cribless.lexicon.sources import read_sources
from cribless.progress import Progress
from cribless.report.results import write_results


def seed_figures(
    pool: Lexicon, held_out: Lexicon, sizes: list[int], seeds: int
) -> dict[tuple[str, str], float]:
    """By system and metric. `letters` is the effort asked of the speaker."""
    words, figures = list(pool), {}
    orders = {
        "random": [np.random.default_rng(seed).permutation(len(words)).tolist() for seed in range(seeds)],
        "selected": [select_words(words, max(sizes))],
    }
    for size in (size for size in sizes if size <= len(words)):
        for name, ranked in orders.items():
            asked = [{words[n]: pool[words[n]] for n in order[:size]} for order in ranked]
            errors = [phone_error(held_out, G2p.train(seed).pronounce(list(held_out))) for seed in asked]
            figures[f"{name}-{size}", "PER"] = float(np.mean(errors))
            figures[f"{name}-{size}", "letters"] = float(np.mean([len("".join(seed)) for seed in asked]))
    return figures


def borrowed_figures(
    pool: Lexicon, held_out: Lexicon, others: dict[str, Lexicon]
) -> dict[tuple[str, str], float]:
    """`-mapped` is told the language's phones, as the thesis's phon2phon is."""
    model = borrow(list(pool), others).g2p()
    guesses, own = model.pronounce(list(held_out)), sorted({p for said in pool.values() for p in said[0]})
    table = {phone: phone if phone in own else nearest(phone, own) or phone for phone in model.phones}
    mapped = {word: [[table[p] for p in phones] for phones in said] for word, said in guesses.items()}
    return {
        ("cross-lingual", "PER"): phone_error(held_out, guesses),
        ("cross-lingual-mapped", "PER"): phone_error(held_out, mapped),
    }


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
        figures = seed_figures(pools[code], held_out, args.sizes, args.seeds)
        if others := {name: pool for name, pool in pools.items() if name not in (code, *args.leave_out)}:
            figures |= borrowed_figures(pools[code], held_out, others)
        write_results(args.dir / f"{code}.tsv", {(s, code, metric): v for (s, metric), v in figures.items()})
        progress.advance()


if __name__ == "__main__":
    tool.run(main)
