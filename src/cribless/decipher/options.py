"""The options of steps/decipher.sh that shape its training."""

from dataclasses import dataclass

from cribless.jobs.options import option
from cribless.jobs.tool import count, fraction, positive, whole


@dataclass(frozen=True)
class Schedule:
    """How a channel is trained. Equation numbers are those of *Deciphering Speech*."""

    restarts: int = option(64, count, "random starts with the character bigram")
    iterations: int = option(6, count, "iterations with each of the character 3-, 4- and 5-grams")
    word_iterations: int = option(8, count, "iterations with the word trigram")
    keep_phones: int = option(10, count, "the phones that each letter keeps after the bigram")
    smoothing: float = option(0.9, fraction, "alpha in equation 5")
    max_phones: int = option(20000, count, "it learns from a sample of this size, and deciphers them all")
    seed: int = option(0, int, "seeds the sample and the random starts")
    bigram_iterations: int = option(
        25, count, "iterations with the bigram, before each halving of the starts"
    )
    shortest: int = option(0, whole, "if not 0, the sample is so many of the shortest utterances")
    last_smoothing: float = option(
        0.99, fraction, "alpha for the channel that deciphers, after training; with 0, that of --smoothing"
    )
    channel_scale: float = option(
        1.25, positive, "the channel's weight against the word model, after training"
    )
    threads: int = 1
