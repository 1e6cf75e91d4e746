#!/usr/bin/env python3
"""Times the choice of 500 words from 200,000, beside plain greedy and the package apricot-select.

The words are wordfreq's Czech. Each search gets the same n-gram counts, is compiled beforehand, and runs
on one core. It needs `pip install apricot-select`.
"""

import resource
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy
import wordfreq

from cribless.files import write_lines
from cribless.jobs import tool
from cribless.lexicon.selection import ETA, ORDERS, maximise, ngram_counts

STEPS = 2  # Of the plain search in Python. Each takes as long as any other.


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def python_step_seconds(words: list[str]) -> float:
    """Equation 5.10 as one would first write it, with dictionaries."""
    edged = (f"#{word}#" for word in words)
    own = [Counter(w[i : i + n] for n in ORDERS for i in range(len(w) - n + 1)) for w in edged]
    worth: dict[str, float] = dict(Counter(u for counts in own for u in counts.elements()))

    def search() -> None:
        for _ in range(STEPS):
            best = max(own, key=lambda counts: sum(worth[u] * (1 - ETA**-n) for u, n in counts.items()))
            worth.update({u: worth[u] * ETA**-n for u, n in best.items()})

    return seconds(search) / STEPS


def apricot_seconds(counts: scipy.sparse.csr_array, budget: int) -> float:
    """Its feature-based function has no weights and another concave function, so it picks other words."""
    import apricot

    matrix = scipy.sparse.csr_matrix(counts, dtype=np.float64)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)

    def fit(rows: int, chosen: int) -> float:
        search = apricot.FeatureBasedSelection(chosen, "log", optimizer="lazy", n_jobs=1)
        return seconds(lambda: search.fit(matrix[:rows]))

    fit(100, 2)
    return fit(matrix.shape[0], budget) - fit(100, 2)  # It compiles anew for each fit.


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--words", type=tool.count, default=200_000)
    parser.add_argument("--budget", type=tool.count, default=500)
    args = parser.parse_args()
    words = [word for word in wordfreq.top_n_list("cs", 2 * args.words) if word.isalpha()][: args.words]
    counts = ngram_counts(words)
    arguments = counts, counts.sum(axis=0), np.ones(len(words)), args.budget
    lazy, plain = maximise(*arguments), maximise(*arguments, lazy=False)
    print(f"{len(words)} words. Lazy and plain greedy agree: {lazy.places == plain.places}")
    print(f"Gains computed: {lazy.gains_computed} against {plain.gains_computed}")
    with tempfile.TemporaryDirectory() as scratch:
        write_lines(listed := Path(scratch, "words"), words)
        command = [Path(__file__).parent.parent / "local/select_words.py", f"--num-words={args.budget}"]
        whole = seconds(lambda: subprocess.run([*map(str, command), listed, f"{scratch}/out"], check=True))
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6
    print(f"The whole command: {whole:.1f} s, {peak:.2f} GB")
    times = {
        "Lazy greedy": min(seconds(lambda: maximise(*arguments)) for _ in range(3)),
        "Plain greedy, compiled": min(seconds(lambda: maximise(*arguments, lazy=False)) for _ in range(3)),
        f"Plain greedy in Python, from {STEPS} steps": args.budget * python_step_seconds(words),
        "apricot-select, lazy": apricot_seconds(counts, args.budget),
    }
    for name, taken in times.items():
        print(f"{name}: {taken:.2f} s, {taken / times['Lazy greedy']:.0f} times as long")


if __name__ == "__main__":
    tool.run(main)
