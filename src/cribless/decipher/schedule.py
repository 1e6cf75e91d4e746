"""The course of training: random restarts with a bigram, rising character orders, then the word model."""

import logging
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import chain

import numpy as np

from cribless.decipher.baum_welch import Search, expect_bigram
from cribless.decipher.channel import Channel
from cribless.decipher.letter_model import LanguageModels, LetterGraph
from cribless.progress import Progress

log = logging.getLogger(__name__)

_HEAT_ITERATIONS = 25  # After each heat of so many iterations, the likelier half of the restarts go on.
TOGETHER = 16  # Restarts in one pass.
_FINALISTS = 3
_SMOOTH_EVERY = 4  # Iterations with the word model.
_PRIOR_COUNT = 20.0  # A given start weighs as so many hearings of each letter.
_FREEDOM = 5.0  # Nats for each letter of the alphabet.
# Of the step's time, for its progress bar. The last search has the rest.
_BIGRAM_SHARE, _ORDER_SHARE, _WORD_SHARE = 0.22, 0.11, 0.25
Scored = tuple[float, Channel]  # With its log-likelihood for each phone.


@dataclass(frozen=True)
class Schedule:
    """The options of steps/decipher.sh, which describes them and holds their defaults."""

    restarts: int
    iterations: int
    word_iterations: int
    keep_phones: int
    smoothing: float
    max_phones: int
    seed: int
    threads: int


def training_sample(utterances: Sequence[np.ndarray], schedule: Schedule) -> list[np.ndarray]:
    """A random choice of utterances with about `max_phones` phones in all."""
    order = np.random.default_rng(schedule.seed).permutation(len(utterances))
    before = np.cumsum([0, *(len(utterances[i]) for i in order)])
    return [utterances[i] for i, phones in zip(order, before, strict=False) if phones < schedule.max_phones]


def _heat(
    bigram: np.ndarray, channels: list[Channel], utterances: Sequence[np.ndarray], progress: Progress
) -> list[Scored]:
    for _ in range(_HEAT_ITERATIONS):
        expectations = expect_bigram(bigram, channels, utterances)
        channels = [Channel.from_counts(expectation.counts) for expectation in expectations]
        progress.advance(len(channels))
    return [(e.log_likelihood, channel) for e, channel in zip(expectations, channels, strict=True)]


def _groups(field: list[Channel]) -> list[list[Channel]]:
    return [field[first : first + TOGETHER] for first in range(0, len(field), TOGETHER)]


def first_heat(
    bigram: np.ndarray, phones: int, sample: Sequence[np.ndarray], schedule: Schedule, job: int, jobs: int
) -> list[Scored]:
    """One job's share of the random starts, trained. Joined in order, they are the same for any `jobs`."""
    random = np.random.default_rng(schedule.seed)
    groups = _groups([Channel.random(len(bigram), phones, random) for _ in range(schedule.restarts)])
    progress = Progress(2 * schedule.restarts * _HEAT_ITERATIONS, _BIGRAM_SHARE)
    mine = groups[(job - 1) * len(groups) // jobs : job * len(groups) // jobs]
    return [result for group in mine for result in _heat(bigram, group, sample, progress)]


def finalists(
    bigram: np.ndarray, results: Iterable[Scored], sample: Sequence[np.ndarray], schedule: Schedule
) -> list[Channel]:
    """The likeliest few after the remaining heats."""
    progress = Progress(2 * schedule.restarts * _HEAT_ITERATIONS, _BIGRAM_SHARE)
    with ThreadPoolExecutor(schedule.threads) as pool:
        while True:
            ranked = sorted(results, key=lambda result: -result[0])
            log.info("Bigram, %d starts: %s", len(ranked), " ".join(f"{score:.3f}" for score, _ in ranked))
            field = [channel for _, channel in ranked[: max(TOGETHER, len(ranked) // 2)]]
            if len(ranked) <= TOGETHER:
                return field[:_FINALISTS]
            results = chain(*pool.map(lambda group: _heat(bigram, group, sample, progress), _groups(field)))


def refine(
    search: Search,
    channel: Channel,
    utterances: Sequence[np.ndarray],
    iterations: int,
    name: str,
    progress: Progress,
    prior: np.ndarray | float = 0.0,
) -> tuple[float, Channel]:
    """Baum-Welch, with `prior` in the counts. Returns the last log-likelihood a phone, and the channel."""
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
    return Search(words, beam=10.0, max_active=500, threads=threads)


def word_search(words: LetterGraph, threads: int) -> Search:
    return Search(words, beam=11.0, max_active=1500, threads=threads)


def _climb(
    field: list[Channel],
    models: LanguageModels,
    sample: Sequence[np.ndarray],
    schedule: Schedule,
    share: float,
    prior: np.ndarray | float = 0.0,
) -> tuple[float, Channel]:
    """The likeliest of `field`, through the higher orders and the word model. `share` is of their time."""
    for order, graph in enumerate(models.higher_orders, 3):
        search = Search(graph, beam=8.0, max_active=300, threads=schedule.threads)
        progress = Progress(len(field) * schedule.iterations, share * _ORDER_SHARE)
        results = [
            refine(search, channel.reopened(), sample, schedule.iterations, f"{order}-gram", progress, prior)
            for channel in field
        ]
        field = [max(results, key=lambda result: result[0])[1]]
    search, channel, score = training_search(models.words, schedule.threads), field[0], -np.inf
    progress = Progress(schedule.word_iterations, share * _WORD_SHARE)
    for left in range(schedule.word_iterations, 0, -_SMOOTH_EVERY):
        channel = channel.smoothed(schedule.smoothing).reopened()
        score, channel = refine(search, channel, sample, min(left, _SMOOTH_EVERY), "Words", progress, prior)
    return score, channel.smoothed(schedule.smoothing)


def train_channel(
    models: LanguageModels,
    heat: Iterable[Scored],
    sample: Sequence[np.ndarray],
    schedule: Schedule,
    start: Channel | None = None,
) -> Channel:
    """The channel of `choose_channel`."""
    return choose_channel(models, heat, sample, schedule, start)[0]


def choose_channel(
    models: LanguageModels,
    heat: Iterable[Scored],
    sample: Sequence[np.ndarray],
    schedule: Schedule,
    start: Channel | None = None,
) -> tuple[Channel, bool]:
    """Learn the channel from a sample of utterances, going on from the first heat on it.

    A `start` trains beside the random ones, with itself as a prior, and loses if they fit clearly better.
    Returns the channel, and whether it comes from that start.
    """
    log.info("Training on %d utterances, %d phones", len(sample), sum(map(len, sample)))
    bigram = models.bigram
    field = [channel.pruned(schedule.keep_phones) for channel in finalists(bigram, heat, sample, schedule)]
    if start is None:
        return _climb(field, models, sample, schedule, 1.0)[1], False
    models = models._replace(higher_orders=list(models.higher_orders))
    unaided_score, unaided = _climb(field, models, sample, schedule, 0.5)
    prior = _PRIOR_COUNT * start.weights()
    for _ in range(_HEAT_ITERATIONS):
        start = Channel.from_counts(expect_bigram(bigram, [start], sample)[0].counts + prior)
    score, aided = _climb([start.pruned(schedule.keep_phones)], models, sample, schedule, 0.5, prior)
    # With no prior, a channel gains about so much in all by fitting the sample's accidents.
    allowance = _FREEDOM * len(bigram) / sum(map(len, sample))
    is_kept = score + allowance >= unaided_score
    log.info(
        "The given start is %s: %.3f against %.3f", "kept" if is_kept else "overruled", score, unaided_score
    )
    return aided if is_kept else unaided, is_kept
