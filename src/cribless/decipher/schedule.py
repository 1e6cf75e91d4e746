"""The course of training: random restarts with a bigram, rising character orders, then the word model."""

import logging
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain

import numpy as np

from cribless.decipher.baum_welch import Search, expect_bigram
from cribless.decipher.channel import Channel
from cribless.decipher.letter_model import LanguageModels, LetterGraph
from cribless.decipher.options import Schedule
from cribless.progress import Progress

log = logging.getLogger(__name__)

RESTARTS_PER_PASS = 16  # They train side by side, as one matrix product.
_RESTARTS_KEPT = 3  # These go on to the trigram.
_SMOOTH_EVERY = 4  # Iterations with the word model.
_PRIOR_COUNT = 20.0  # A given start counts as this many observations of each letter.
_OVERFIT_NATS = 5.0  # What a channel with no prior gains by chance, for each letter of the alphabet.
_LEAST_OVERLAP = 0.45  # A channel that keeps less of its start has found its solution in spite of it.
# Each part's share of the step's time, for the progress bar. The last search has the rest.
_BIGRAM_SHARE, _ORDER_SHARE, _WORD_SHARE = 0.22, 0.11, 0.25
Scored = tuple[float, Channel]  # A channel, after its log-likelihood per phone.


def training_sample(utterances: Sequence[np.ndarray], schedule: Schedule) -> list[np.ndarray]:
    """Choose random utterances, each (phones,) of labels, with about `max_phones` phones in all.

    If the schedule asks for the `shortest`, it is so many of those instead.
    """
    if schedule.shortest:
        return sorted(utterances, key=len)[: schedule.shortest]
    order = np.random.default_rng(schedule.seed).permutation(len(utterances))
    before = np.cumsum([0, *(len(utterances[i]) for i in order)])
    return [utterances[i] for i, phones in zip(order, before, strict=False) if phones < schedule.max_phones]


def _train_restarts(
    bigram: np.ndarray,
    channels: list[Channel],
    utterances: Sequence[np.ndarray],
    iterations: int,
    progress: Progress,
) -> list[Scored]:
    for _ in range(iterations):
        expectations = expect_bigram(bigram, channels, utterances)
        channels = [Channel.from_counts(expectation.counts) for expectation in expectations]
        progress.advance(len(channels))
    return [(e.log_likelihood, channel) for e, channel in zip(expectations, channels, strict=True)]


def _groups(channels: list[Channel]) -> list[list[Channel]]:
    return [
        channels[first : first + RESTARTS_PER_PASS] for first in range(0, len(channels), RESTARTS_PER_PASS)
    ]


def start_restarts(
    bigram: np.ndarray, phones: int, sample: Sequence[np.ndarray], schedule: Schedule, job: int, jobs: int
) -> list[Scored]:
    """Draw one job's share of the random channels, and train them for the first round.

    `bigram` is from `bigram_matrix`, and `phones` is the size of the phone table. `job` counts from 1. Joined
    in order, the jobs' results are the same for any number of `jobs`.
    """
    random = np.random.default_rng(schedule.seed)
    groups = _groups([Channel.random(len(bigram), phones, random) for _ in range(schedule.restarts)])
    progress = Progress(2 * schedule.restarts * schedule.bigram_iterations, _BIGRAM_SHARE)
    mine = groups[(job - 1) * len(groups) // jobs : job * len(groups) // jobs]
    return [
        result
        for group in mine
        for result in _train_restarts(bigram, group, sample, schedule.bigram_iterations, progress)
    ]


def best_restarts(
    bigram: np.ndarray, results: Iterable[Scored], sample: Sequence[np.ndarray], schedule: Schedule
) -> list[Channel]:
    """Halve the restarts and train the likelier half, round after round, and return the best few."""
    progress = Progress(2 * schedule.restarts * schedule.bigram_iterations, _BIGRAM_SHARE)
    with ThreadPoolExecutor(schedule.threads) as pool:
        while True:
            ranked = sorted(results, key=lambda result: -result[0])
            log.info("Bigram, %d starts: %s", len(ranked), " ".join(f"{score:.3f}" for score, _ in ranked))
            channels = [channel for _, channel in ranked[: max(RESTARTS_PER_PASS, len(ranked) // 2)]]
            if len(ranked) <= RESTARTS_PER_PASS:
                return channels[:_RESTARTS_KEPT]
            results = chain(
                *pool.map(
                    lambda group: _train_restarts(
                        bigram, group, sample, schedule.bigram_iterations, progress
                    ),
                    _groups(channels),
                )
            )


def refine(
    search: Search,
    channel: Channel,
    utterances: Sequence[np.ndarray],
    iterations: int,
    name: str,
    progress: Progress,
    prior: np.ndarray | float = 0.0,
) -> tuple[float, Channel]:
    """Run Baum-Welch from `channel`, adding `prior`, (letters, phones), to each iteration's counts.

    Returns the last log-likelihood per phone, in nats, and the new channel. `name` is for the log.
    """
    scores, lost = [-np.inf], 0
    for _ in range(iterations):
        expectation = search.expect(channel, utterances)
        if expectation.lost < len(utterances):
            channel = Channel.from_counts(expectation.counts + prior)
        scores.append(expectation.log_likelihood)
        lost = expectation.lost
        progress.advance()
    note = f" ({lost} utterances had no path)" if lost else ""
    log.info("%s: %s%s", name, " ".join(f"{score:.3f}" for score in scores[1:]), note)
    return scores[-1], channel


def training_search(words: LetterGraph, threads: int) -> Search:
    """The narrow search that trains with the word model."""
    return Search(words, beam=10.0, max_active=500, threads=threads)


def word_search(words: LetterGraph, threads: int, is_quick: bool = False) -> Search:
    """The wider search that finds the best words."""
    return Search(words, 10.0, 400, threads) if is_quick else Search(words, 11.0, 1500, threads)


def _with_order(
    order: int,
    graph: LetterGraph,
    channels: list[Channel],
    sample: Sequence[np.ndarray],
    schedule: Schedule,
    share: float = 1.0,
    prior: np.ndarray | float = 0.0,
) -> Scored:
    """Train each of `channels` with the character model of an order, and return the likeliest.

    `share` is this call's part of that order's progress.
    """
    search = Search(graph, beam=8.0, max_active=300, threads=schedule.threads)
    progress = Progress(len(channels) * schedule.iterations, share * _ORDER_SHARE)
    results = [
        refine(search, channel.reopened(), sample, schedule.iterations, f"{order}-gram", progress, prior)
        for channel in channels
    ]
    return max(results, key=lambda result: result[0])


def train_on_words(
    words: LetterGraph,
    channel: Channel,
    sample: Sequence[np.ndarray],
    schedule: Schedule,
    share: float = 1.0,
    prior: np.ndarray | float = 0.0,
    search: Search | None = None,
) -> Scored:
    """Train a channel with the word model, smoothing it every few iterations (equation 5)."""
    search, score = search or training_search(words, schedule.threads), -np.inf
    progress = Progress(schedule.word_iterations, share * _WORD_SHARE)
    for left in range(schedule.word_iterations, 0, -_SMOOTH_EVERY):
        channel = channel.smoothed(schedule.smoothing).reopened()
        score, channel = refine(search, channel, sample, min(left, _SMOOTH_EVERY), "Words", progress, prior)
    return score, channel.smoothed(schedule.last_smoothing or schedule.smoothing)


def _after_trigram(
    graphs: Sequence[LetterGraph],
    channel: Channel,
    sample: Sequence[np.ndarray],
    schedule: Schedule,
    share: float,
    prior: np.ndarray | float,
    search: Search | None = None,
) -> Scored:
    """Train with each of `graphs` in turn: the character models from the 4-gram, and the word model."""
    for order, graph in enumerate(graphs[:-1], 4):
        channel = _with_order(order, graph, [channel], sample, schedule, share, prior)[1]
    return train_on_words(graphs[-1], channel, sample, schedule, share, prior, search)


def _quickly(
    graphs: Sequence[LetterGraph],
    start: Channel,
    prior: np.ndarray,
    rivals: list[Channel],
    sample: Sequence[np.ndarray],
    schedule: Schedule,
    allowance: float,
) -> Channel | None:
    """Train a start briefly, with the character models and then the word model in `graphs`.

    A good start needs only a few iterations. Returns None if the best `rivals` beat it with the trigram.
    """
    trigram, *later = graphs
    brief = replace(
        schedule, iterations=min(3, schedule.iterations), word_iterations=min(4, schedule.word_iterations)
    )
    rival = _with_order(3, trigram, rivals[:2], sample, brief, 0.7)[0]
    score, channel = _with_order(3, trigram, [start], sample, brief, 0.3, prior)
    if score + allowance < rival:
        return None
    log.info("The given start is kept: %.3f against %.3f", score, rival)
    narrow = Search(later[-1], 9.0, 250, schedule.threads)
    return _after_trigram(later, channel, sample, brief, 1.0, prior, narrow)[1]


def choose_channel(
    models: LanguageModels,
    restarts: Iterable[Scored],
    sample: Sequence[np.ndarray],
    schedule: Schedule,
    start: Channel | None = None,
    is_quick: bool = False,
) -> tuple[Channel, bool]:
    """Learn the channel from a sample of utterances, going on from the results of `start_restarts`.

    A `start` trains beside the random ones, with itself as a prior, and loses if they fit clearly better.
    If they do not with the trigram, they go no further; if it `is_quick`, the start then trains briefly.
    Returns the channel, and whether it comes from that start.
    """
    log.info("Training on %d utterances, %d phones", len(sample), sum(map(len, sample)))
    bigram = models.bigram
    channels = [
        channel.pruned(schedule.keep_phones) for channel in best_restarts(bigram, restarts, sample, schedule)
    ]
    trigram, *later = graphs = [*models.higher_orders, models.words]
    # The random starts have no prior, and so overfit the sample. They must win by more than that gains them.
    allowance = _OVERFIT_NATS * len(bigram) / sum(map(len, sample))
    # By whether it comes from the start: each channel's prior, and those that are still in the running.
    priors: dict[bool, np.ndarray | float] = {False: 0.0}
    given = start
    if start is not None:
        prior = priors[True] = _PRIOR_COUNT * start.weights()
        for _ in range(schedule.bigram_iterations):
            start = Channel.from_counts(expect_bigram(bigram, [start], sample)[0].counts + prior)
        start = start.pruned(schedule.keep_phones)
        if is_quick and (kept := _quickly(graphs, start, prior, channels, sample, schedule, allowance)):
            return kept, True
    rivals = {False: _with_order(3, trigram, channels, sample, schedule, 1.0 if start is None else 0.7)}
    if start is not None:
        rivals[True] = _with_order(3, trigram, [start], sample, schedule, 0.3, priors[True])
        if rivals[True][0] + allowance >= rivals[False][0]:
            log.info("The given start is kept: %.3f against %.3f", rivals[True][0], rivals.pop(False)[0])
    share = 1 / len(rivals)
    for is_aided, (_, channel) in rivals.items():
        rivals[is_aided] = _after_trigram(later, channel, sample, schedule, share, priors[is_aided])
    winner = max(rivals, key=lambda is_aided: rivals[is_aided][0] + allowance * is_aided)
    channel, is_kept = rivals[winner][1], winner
    if given is not None and len(rivals) > 1:
        is_kept = winner and channel.overlap(given) >= _LEAST_OVERLAP
        outcome = "kept" if is_kept else "overruled"
        log.info("The given start is %s: %.3f against %.3f", outcome, rivals[True][0], rivals[False][0])
    return channel, is_kept
