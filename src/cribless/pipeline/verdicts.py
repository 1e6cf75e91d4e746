"""Judging, with no transcripts, how a model's training went."""

import math
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from statistics import fmean

from cribless.confidence.calibration import read_confidences
from cribless.data.sample import choose
from cribless.decipher.channel import PAUSE_LABEL
from cribless.decipher.key import Key
from cribless.decoding.lang import BOUNDARY_LABEL
from cribless.decoding.length import change_between
from cribless.lm.arpa import NgramModel
from cribless.lm.interpolate import ngrams_in, probability
from cribless.lm.kneser_ney import estimate
from cribless.report.training import Training
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.textfile import read_lines, read_transcripts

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


def judge_training(
    decipherment: Path, labels: Sequence[Path], text: Path, corrected: bool, folder: Path
) -> None:
    """Sum up decipherment and the rounds in `training.json`, for the verdict and the report.

    `labels` are the seed's transcripts and then each round's. The verdict rests on the last, whose `ctm` must
    have confidences, and on the normalised `text`. `corrected` tells whether a person's labels were used too.
    """
    key, orthography = Key.load(decipherment), Orthography.load(decipherment)
    texts = list(map(read_transcripts, labels))
    errors = [
        change_between({name: words for name, words in old.items() if name in new}, new, orthography)
        for old, new in pairwise(texts)
    ]
    sentences = [line.split() for line in read_lines(text)]
    words = [word for said in read_confidences(labels[-1].with_name("ctm")).values() for word in said]
    Training(
        margin=None,
        letters=key.letters[BOUNDARY_LABEL + 1 :],
        sounds=key.phones[PAUSE_LABEL + 1 :],
        table=key.channel.lexical[BOUNDARY_LABEL + 1 :, PAUSE_LABEL + 1 :].round(3).tolist(),
        changes=[round(change.rate, 1) if change.length else 100.0 for change in errors],
        words=[sum(map(len, own.values())) for own in texts[1:]],
        corrected=corrected,
        likeness=round(likeness(sentences, [*texts[-1].values()], orthography), 3),
        sureness=round(fmean([word.confidence or 0.0 for word in words] or [0.0]), 3),
    ).save(folder)
