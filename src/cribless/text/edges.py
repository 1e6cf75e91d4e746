"""Telling, at the edge of a word, a sign that is a letter from the same sign as punctuation.

A letter belongs to its word, so a word has it every time or never. Punctuation comes and goes. That settles
the frequent words, and they show what surrounds each use of the sign, which then settles the rare ones.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple


class Context(NamedTuple):
    """What surrounds one use of the sign."""

    odds: float  # The log odds of a letter by the usual ways of punctuation: high where no quotation is open.
    clues: tuple[Hashable, ...]  # Their weights are learned, as if they were independent.


_ROUNDS = 12
_MINIMAL_PAIR = (
    0.1  # The prior odds that a word with the letter has a twin without it. A short one often has.
)
_SHORT = 4
_SMOOTHING = 0.3


@dataclass(frozen=True)
class Edge:
    """The uses of one sign at one edge. A stem is a word without that sign."""

    signed: Mapping[str, Sequence[Context]]  # By stem.
    bare: Mapping[str, int]  # How often each stem lacks the sign.

    def steady_stems(self) -> tuple[int, int]:
        """How many stems recur and always have the sign, and how many recur at all."""
        steady = sum(len(uses) > 1 and stem not in self.bare for stem, uses in self.signed.items())
        stems = self.signed.keys() | self.bare.keys()
        return steady, sum(len(self.signed.get(stem, ())) + self.bare.get(stem, 0) > 1 for stem in stems)

    def _context_odds(self, chances: Mapping[str, float]) -> dict[Context, float]:
        """By naive Bayes, the log odds that each context gives a letter against punctuation."""
        counts: dict[tuple[int, Hashable], list[float]] = defaultdict(lambda: [0.0, 0.0])
        totals = [0.0, 0.0]
        for stem, uses in self.signed.items():
            # A frequent word must not speak for all the rest.
            weights = [chance / math.sqrt(len(uses)) for chance in (chances[stem], 1 - chances[stem])]
            for context in uses:
                for tally in (totals, *(counts[part] for part in enumerate(context.clues))):
                    tally[0], tally[1] = tally[0] + weights[0], tally[1] + weights[1]
        odds = {}
        for part, tally in counts.items():
            usual = sum(tally) / sum(totals)
            letter, punctuation = (
                (n + _SMOOTHING * usual) / (all_ + _SMOOTHING) for n, all_ in zip(tally, totals, strict=True)
            )
            odds[part] = math.log(letter / punctuation)
        contexts = {context for uses in self.signed.values() for context in uses}
        return {
            context: sum(map(odds.__getitem__, enumerate(context.clues))) + context.odds
            for context in contexts
        }

    def chances(self, most_punctuated: float = math.inf) -> dict[str, float]:
        """For each stem that has the sign, the probability that it is a letter there, found by EM.

        The sign is taken to be punctuation in at most about `most_punctuated` of its uses.
        """
        chances = {
            stem: 0.9 - 0.8 * (stem in self.bare) * fmean(use.odds <= 0 for use in uses)
            for stem, uses in self.signed.items()
        }
        stems, bare_uses = len(self.signed.keys() | self.bare.keys()), sum(self.bare.values())
        for _ in range(_ROUNDS):
            lettered = (sum(chances.values()) + 0.5) / (stems + 1)
            rate = sum((1 - chances[stem]) * len(uses) for stem, uses in self.signed.items())
            rate = min(rate + 0.5, most_punctuated)
            rate /= rate + bare_uses + 0.5  # How often a word is punctuated so.
            odds = self._context_odds(chances)
            for stem, uses in self.signed.items():
                signed, bare = len(uses), self.bare.get(stem, 0)
                # As a letter, with any share of the stem's uses going to its twin.
                as_letter = math.log(lettered) + sum(map(odds.__getitem__, uses))
                if bare:
                    ways = math.lgamma(signed + bare + 2) - math.lgamma(signed + 1) - math.lgamma(bare + 1)
                    as_letter += math.log(_MINIMAL_PAIR) * (len(stem) > _SHORT) - ways
                as_punctuation = math.log(1 - lettered) + signed * math.log(rate) + bare * math.log(1 - rate)
                chances[stem] = 1 / (1 + math.exp(min(max(as_punctuation - as_letter, -30), 30)))
        return chances


def edge_of(uses: Sequence[tuple[str, Context | None]]) -> Edge:
    """Gather each word's stem and, if it has the sign, the context."""
    signed = defaultdict(list)
    for stem, context in uses:
        if context is not None:
            signed[stem].append(context)
    return Edge(signed, Counter(stem for stem, context in uses if context is None))
