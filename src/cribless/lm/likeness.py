"""How much transcripts read like a text, by what a long context of letters adds to a short one."""

import math
from collections.abc import Sequence

from cribless.data.sample import choose
from cribless.lm.arpa import NgramModel
from cribless.lm.interpolate import ngrams_in, probability
from cribless.lm.kneser_ney import estimate
from cribless.text.orthography import PLAIN, Orthography

_SHORT, _LONG = 2, 5
_MOST_WORDS = 200_000  # Of the text, for the models.
_MEASURED_WORDS = 10_000
_PARTS = 10  # One of so many parts of the text is held out.
_UNSEEN = 1e-9

Sentences = Sequence[list[str]]


def _sample(sentences: Sentences, words: int) -> Sentences:
    return [sentences[n] for n in choose(list(map(len, sentences)), words)] or sentences


def _gain(short: NgramModel, long: NgramModel, sentences: Sentences, orthography: Orthography) -> float:
    """Nats for each letter."""
    ngrams = list(ngrams_in(map(orthography.spell, _sample(sentences, _MEASURED_WORDS)), _LONG))
    ratios = (
        (probability(long, ngram) or _UNSEEN) / (probability(short, ngram) or _UNSEEN) for ngram in ngrams
    )
    return sum(map(math.log, ratios)) / max(len(ngrams), 1)


def likeness(text: Sentences, transcripts: Sentences, orthography: Orthography = PLAIN) -> float:
    """A letter 5-gram's gain over a bigram on the transcripts, as a share of its gain on held-out text.

    Any speech can be written in a language's usual pairs of letters. Only speech in that language goes on to
    form its words and endings. More of the same text gives about 1, and speech in another language far less.
    """
    held, rest = text[::_PARTS], [sentence for n, sentence in enumerate(text) if n % _PARTS] or text
    spelt = list(map(orthography.spell, _sample(rest, _MOST_WORDS)))
    short, long = estimate(spelt, _SHORT), estimate(spelt, _LONG)
    return _gain(short, long, [words for words in transcripts if words], orthography) / max(
        _gain(short, long, held, orthography), 0.05
    )
