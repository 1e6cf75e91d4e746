"""Interpolated modified Kneser-Ney estimation, as Chen and Goodman (1998) define it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

from cribless.lm.arpa import BOS, EOS, NEVER, UNK, Ngram, NgramModel

_FALLBACK_DISCOUNTS = (0.0, 0.5, 1.0, 1.5)
WORD_COUNTS_WEIGHT = 0.5


def _adjusted_counts(sentences: Iterable[Sequence[str]], order: int) -> list[Counter[Ngram]]:
    """True counts at the top order and after <s>; below, the number of distinct words that precede."""
    counts: list[Counter[Ngram]] = [Counter() for _ in range(order)]
    for sentence in sentences:
        tokens = (BOS, *sentence, EOS)
        counts[-1].update(zip(*(tokens[i:] for i in range(order)), strict=False))
        for length in range(2, min(order, len(tokens) + 1)):
            counts[length - 1][tokens[:length]] += 1
    for lower in range(order - 2, -1, -1):
        counts[lower].update(ngram[1:] for ngram in counts[lower + 1])
    counts[0].pop((BOS,), None)
    return counts


def discounts(counts: Iterable[int]) -> tuple[float, ...]:
    """What to subtract from counts of 0, 1, 2, and 3 or more. Small alphabets get fixed values."""
    n = Counter(counts)
    if not all(n[k] for k in (1, 2, 3, 4)):
        return _FALLBACK_DISCOUNTS
    y = n[1] / (n[1] + 2 * n[2])
    found = [k - (k + 1) * y * n[k + 1] / n[k] for k in (1, 2, 3)]
    return (0.0, *found) if min(found) > 0 else _FALLBACK_DISCOUNTS


def _discounted(counts: Counter[Ngram]) -> tuple[dict[Ngram, float], dict[Ngram, float]]:
    """Each n-gram's discounted relative frequency, and the mass that each history has left over."""
    discount = discounts(counts.values())
    total: dict[Ngram, float] = defaultdict(float)
    spare: dict[Ngram, float] = defaultdict(float)
    for ngram, count in counts.items():
        total[ngram[:-1]] += count
        spare[ngram[:-1]] += discount[min(count, 3)]
    kept = {ngram: (count - discount[min(count, 3)]) / total[ngram[:-1]] for ngram, count in counts.items()}
    return kept, {history: mass / total[history] for history, mass in spare.items()}


def _unigrams(counts: Counter[Ngram], word_counts: Mapping[str, float]) -> dict[Ngram, float]:
    kept, spare = _discounted(counts)
    kept.setdefault((UNK,), 0.0)
    probs = {ngram: p + spare[()] / len(kept) for ngram, p in kept.items()}
    if word_counts:
        # Word counts know nothing of sentence ends, so those keep their probability.
        mass = WORD_COUNTS_WEIGHT * (1 - probs[(EOS,)]) / sum(word_counts.values())
        probs = {ngram: p if ngram == (EOS,) else p * (1 - WORD_COUNTS_WEIGHT) for ngram, p in probs.items()}
        for word, count in word_counts.items():
            probs[(word,)] = probs.get((word,), 0.0) + mass * count
    return probs


def estimate(
    sentences: Iterable[Sequence[str]], order: int, word_counts: Mapping[str, float] | None = None
) -> NgramModel:
    """`word_counts` widens the vocabulary: its distribution is mixed into the unigrams."""
    counts = _adjusted_counts(sentences, order)
    probs, backoffs = [_unigrams(counts[0], word_counts or {})], {}
    for table in counts[1:]:
        kept, spare = _discounted(table)
        probs.append({ngram: p + spare[ngram[:-1]] * probs[-1][ngram[1:]] for ngram, p in kept.items()})
        backoffs.update({history: math.log10(mass) for history, mass in spare.items()})
    model = NgramModel([{ngram: math.log10(p) for ngram, p in table.items()} for table in probs], backoffs)
    model.log_probs[0][(BOS,)] = NEVER
    return model
