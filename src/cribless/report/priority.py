"""The order in which a person should correct utterances, so that each minute teaches the model most."""

import heapq
from collections import defaultdict
from collections.abc import Sequence

from cribless.annotations.tiers import Passage

_OVERHEAD = 2.0  # What finding an utterance costs a person, in seconds of speech.
_RUN = 3  # Letters.
_LEFT = 0.5  # Of a run's worth, once one wrong word that has it has been corrected.
_MOST_CHOSEN = 500  # Utterances. The rest follow by their worth when they were last looked at.


def _doubts(passage: Passage) -> dict[str, float]:
    """For each run of letters, how many of the passage's words that have it are expected to be wrong."""
    doubts = defaultdict[str, float](float)
    for word in passage.words:
        if word.confidence is not None and word.confidence < 1:
            edged = f" {word.text} "
            for start in range(len(edged) - _RUN + 1):
                doubts[edged[start : start + _RUN]] += 1 - word.confidence
    return doubts


def teaching_order(passages: Sequence[Passage]) -> list[int]:
    """The places of the passages that have any doubt, with the one that is most worth correcting first.

    A run of letters is worth more the more doubt it has in all the speech, and less each time that it is
    corrected. The passages are chosen greedily, by what their doubtful runs are worth for each second.
    """
    doubts, totals = list(map(_doubts, passages)), defaultdict[str, float](float)
    for own in doubts:
        for run, doubt in own.items():
            totals[run] += doubt
    worth = {run: total**0.5 for run, total in totals.items()}

    def entry(place: int) -> tuple[float, int]:
        gain = sum(worth[run] * (1 - _LEFT**doubt) for run, doubt in doubts[place].items())
        return -gain / (passages[place].end - passages[place].start + _OVERHEAD), place

    waiting, chosen = sorted(entry(place) for place, own in enumerate(doubts) if own), list[int]()
    while waiting and len(chosen) < _MOST_CHOSEN:
        fresh = entry(heapq.heappop(waiting)[1])  # A gain only falls, so the others' old ones are bounds.
        if waiting and fresh > waiting[0]:
            heapq.heappush(waiting, fresh)
            continue
        chosen.append(fresh[1])
        for run, doubt in doubts[fresh[1]].items():
            worth[run] *= _LEFT**doubt
    return chosen + [place for _, place in sorted(waiting)]
