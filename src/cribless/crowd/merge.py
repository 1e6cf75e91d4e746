"""From several listeners' transcripts of each clip to a confusion network, with no truth to learn from.

As in section 4.2 of Hasegawa-Johnson et al., a transcript's vote grows with its agreement with the others.
Here that is pooled over all of a listener's clips too, and is measured again as the consensus improves.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from cribless.crowd.align_kernel import best_alignment
from cribless.crowd.networks import Network
from cribless.decoding.lang import labels_of

Heard = Mapping[str, Sequence[str]]  # One clip's transcripts, by listener.

_ROUNDS = 3
_PRIOR_TOKENS = 40.0  # A listener's error rate leans on everyone's as on so many tokens of their own.
_OWN_TOKENS = 40.0  # Likewise an answer's on its listener's.
_CHANCE = 4.0  # The number of wrong tokens that a mistake is spread over.
_GAP_VOTE = 0.85  # Listeners skip more than they add.
_NEAR_VOTE = 0.5  # A vote also backs tokens that are spelt much like it.
_LETTER_REWARD = 0.1  # A long word is seldom a guess.
_TEMPERATURE = 3.0  # Listeners mishear alike, so their votes are not independent.
_GAP = 0.75  # A substitution costs from 0 to 1, by how unlike the tokens are spelt.
_UNLIKE = 0.4  # The least that one costs.


@dataclass(frozen=True)
class Alignment:
    """`grid[transcript, slot]` is an index of `tokens`. Token 0, the empty string, is a gap."""

    tokens: list[str]
    grid: np.ndarray
    likeness: np.ndarray  # Between tokens' spellings, from 0 to 1.


def _add(grid: np.ndarray, weights: np.ndarray, labels: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """The grid with a last row for `labels`."""
    against = np.einsum("t,tsk->sk", weights / weights.sum(), costs[:, np.append(0, labels)][grid])
    slot, token = best_alignment(np.ascontiguousarray(against[:, 1:]), against[:, 0].copy(), _GAP).T
    return np.vstack([np.pad(grid, ((0, 0), (0, 1)))[:, slot], np.append(labels, 0)[token]])


def align(transcripts: Sequence[Sequence[str]], weights: np.ndarray) -> Alignment:
    """Add the transcripts from the weightiest down; then take each out, and align it with all the others."""
    tokens = sorted({"", *(token for transcript in transcripts for token in transcript)})
    index = labels_of(tokens)
    labels = [np.array([index[token] for token in transcript], np.int64) for transcript in transcripts]
    likeness = cdist(tokens, tokens, scorer=Levenshtein.normalized_similarity, dtype=np.float64)
    costs = np.where(likeness == 1, 0.0, 1 - (1 - _UNLIKE) * likeness)
    costs[0, 1:] = costs[1:, 0] = _GAP
    order = np.argsort(-weights, kind="stable")
    grid = labels[order[0]][None]
    for size, number in enumerate(order[1:], 1):
        grid = _add(grid, weights[order[:size]], labels[number], costs)
    for number in (
        order if len(order) > 2 else ()
    ):  # The first row becomes the last, so the order comes round.
        order = np.roll(order, -1)
        grid = _add(grid[1:, grid[1:].any(axis=0)], weights[order[:-1]], labels[number], costs)
    return Alignment(tokens, grid[np.argsort(order)], likeness)


@dataclass(frozen=True)
class Merged:
    networks: dict[str, Network]
    reliability: dict[str, float]  # The share of each listener's tokens that agree with the other listeners'.


def _votes(alignment: Alignment, weights: np.ndarray) -> np.ndarray:
    """(transcripts, slots, tokens)."""
    support = np.where(alignment.likeness == 1, 1.0, _NEAR_VOTE * alignment.likeness**2)
    support[0, 0] = _GAP_VOTE
    return weights[:, None, None] * support[alignment.grid]


def _disagreements(alignment: Alignment, weights: np.ndarray) -> np.ndarray:
    """For each transcript: the slots in which it differs from the others' vote, and those that count."""
    votes = _votes(alignment, weights)
    others = (votes.sum(axis=0) - votes).argmax(axis=2)
    counted = (others > 0) | (alignment.grid > 0)
    return np.stack([(others != alignment.grid).sum(axis=1), counted.sum(axis=1)], axis=1) * (len(votes) > 1)


def _network(alignment: Alignment, weights: np.ndarray) -> Network:
    tokens, network = alignment.tokens, []
    scores = _votes(alignment, weights).sum(axis=0) + [_LETTER_REWARD * len(token) for token in tokens]
    for slot, column in zip(scores, alignment.grid.T.tolist(), strict=True):
        labels = sorted(set(column))
        odds = np.exp((slot[labels] - slot[labels].max()) / _TEMPERATURE)
        network.append({tokens[label]: float(p) for label, p in zip(labels, odds / odds.sum(), strict=True)})
    return network


def _first_weights(heard: Heard) -> np.ndarray:
    texts = [" ".join(tokens) for tokens in heard.values()]
    return np.array([np.mean([Levenshtein.normalized_similarity(a, b) for b in texts]) for a in texts]) ** 2


def _reweigh(
    clips: Mapping[str, Heard], alignments: Mapping[str, Alignment], weights: dict[str, np.ndarray]
) -> dict[str, float]:
    """Set each transcript's weight to the log odds of its being right. Returns each listener's error rate."""
    counts = {clip: _disagreements(alignments[clip], weights[clip]) for clip in clips}
    totals: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(2))
    for clip, heard in clips.items():
        for listener, row in zip(heard, counts[clip], strict=True):
            totals[listener] += row
    wrong, every = np.sum(list(totals.values()), axis=0)
    usual = (wrong + 1) / (every + 2)
    rates = {name: (w + _PRIOR_TOKENS * usual) / (n + _PRIOR_TOKENS) for name, (w, n) in totals.items()}
    for clip, heard in clips.items():
        expected = np.array([rates[listener] for listener in heard])
        rate = (counts[clip][:, 0] + _OWN_TOKENS * expected) / (counts[clip][:, 1] + _OWN_TOKENS)
        weights[clip] = np.log1p(_CHANCE * (1 - rate) / rate)
    return rates


def merge(clips: Mapping[str, Heard]) -> Merged:
    """Every clip has at least one transcript, and none is empty. Their order makes no difference."""
    clips = {clip: dict(sorted(clips[clip].items())) for clip in sorted(clips)}
    weights = {clip: _first_weights(heard) for clip, heard in clips.items()}
    for number in range(_ROUNDS):
        if number != 1:  # Aligning is the slow part, and the first weights change it little.
            alignments = {clip: align(list(heard.values()), weights[clip]) for clip, heard in clips.items()}
        rates = _reweigh(clips, alignments, weights)
    networks = {clip: _network(alignments[clip], weights[clip]) for clip in clips}
    return Merged(networks, {listener: 1 - float(rate) for listener, rate in rates.items()})
