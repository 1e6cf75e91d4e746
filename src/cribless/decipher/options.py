"""The options of steps/decipher.sh that shape its training."""

from dataclasses import dataclass
from typing import Annotated

from cribless.jobs.options import Count, Fraction, Positive


@dataclass(frozen=True)
class Schedule:
    """How a channel is trained. Equation numbers are those of *Deciphering Speech*."""

    restarts: Annotated[Count, "random starts with the character bigram"] = 64
    iterations: Annotated[Count, "iterations with each of the character 3-, 4- and 5-grams"] = 6
    word_iterations: Annotated[Count, "iterations with the word trigram"] = 8
    keep_phones: Annotated[Count, "the phones that each letter keeps after the bigram"] = 10
    smoothing: Annotated[Fraction, "alpha in equation 5"] = 0.9
    max_phones: Annotated[Count, "it learns from a sample of this size, and deciphers them all"] = 20000
    seed: Annotated[int, "seeds the sample and the random starts"] = 0
    bigram_iterations: Annotated[Count, "iterations with the bigram, before each halving of the starts"] = 25
    shortest: Annotated[int, "if not 0, the sample is so many of the shortest utterances"] = 0
    last_smoothing: Annotated[
        Fraction, "alpha for the channel that deciphers, after training; with 0, that of --smoothing"
    ] = 0.99
    channel_scale: Annotated[Positive, "the channel's weight against the word model, after training"] = 1.25
    threads: int = 1
