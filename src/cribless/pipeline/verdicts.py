"""Judging, with no transcripts, how a model's training went, and whether a round of tuning did harm."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from pathlib import Path
from statistics import fmean

from cribless.confidence.calibration import read_confidences
from cribless.data.sample import choose
from cribless.decipher.channel import PAUSE_LABEL
from cribless.decipher.key import Key
from cribless.decoding.lang import BOUNDARY_LABEL
from cribless.decoding.length import change_between, letters_in
from cribless.files import read_record, write_json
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
_ROUND, _ROUND_VERSION = "round.json", 1
# The limits of a round of tuning. docs/method.md says how near good rounds have come to them.
_MOST_RESIZED, _MOST_CHANGED, _LEAST_KEPT, _LEAST_SURE = 0.05, 30.0, 0.9, 0.85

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


def likenesses(text: Sentences, each: Sequence[Sentences], orthography: Orthography) -> list[float]:
    """The `likeness` of each set of transcripts. The text's models are estimated once for all."""
    held, rest = text[::_PARTS], [sentence for n, sentence in enumerate(text) if n % _PARTS] or text
    spelt = list(map(orthography.spell, _sample(rest, _MOST_WORDS)))
    short, long = estimate(spelt, _SHORT), estimate(spelt, _LONG)
    usual = max(_gain(short, long, held, orthography), 0.05)
    return [_gain(short, long, [words for words in own if words], orthography) / usual for own in each]


def likeness(text: Sentences, transcripts: Sentences, orthography: Orthography = PLAIN) -> float:
    """A letter 5-gram's gain over a bigram on the transcripts, as a share of its gain on held-out text.

    Any speech can be written in a language's usual pairs of letters. Only speech in that language goes on to
    form its words and endings. More of the same text gives about 1, and speech in another language far less.
    """
    return likenesses(text, [transcripts], orthography)[0]


def _sureness(decoding: Path) -> float:
    words = [word for said in read_confidences(decoding / "ctm").values() for word in said]
    return fmean([word.confidence or 0.0 for word in words] or [0.0])


def judge_training(
    decipherment: Path,
    labels: Sequence[Path],
    text: Path,
    corrected: bool,
    folder: Path,
    *,
    uneven_marks: bool = False,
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
    Training(
        margin=None,
        letters=key.letters[BOUNDARY_LABEL + 1 :],
        sounds=key.phones[PAUSE_LABEL + 1 :],
        table=key.channel.lexical[BOUNDARY_LABEL + 1 :, PAUSE_LABEL + 1 :].round(3).tolist(),
        changes=[round(change.rate, 1) if change.length else 100.0 for change in errors],
        words=[sum(map(len, own.values())) for own in texts[1:]],
        corrected=corrected,
        likeness=round(likeness(sentences, [*texts[-1].values()], orthography), 3),
        sureness=round(_sureness(labels[-1].parent), 3),
        uneven_marks=uneven_marks,
    ).save(folder)


@dataclass(frozen=True)
class RoundCheck:
    """What a round of tuning did to the labels. Each of the last four is the new value over the old."""

    change: float  # Percent of the letters.
    letters: float
    variety: float  # The number of different words.
    likeness: float
    sureness: float

    @property
    def harm(self) -> str:
        """The first sign that the round did harm, in words; or nothing, if there is none."""
        signs = (
            (abs(self.letters - 1) > _MOST_RESIZED, f"the labels had {self.letters:.0%} of their length"),
            (self.variety < _LEAST_KEPT, "the labels had far fewer different words"),
            (self.likeness < _LEAST_KEPT, "the labels read less like the text"),
            (self.sureness < _LEAST_SURE, "the model was less sure of its words"),
            (self.change > _MOST_CHANGED, f"{self.change:.0f}% of the letters had changed"),
        )
        return next((sign for is_seen, sign in signs if is_seen), "")

    @classmethod
    def load(cls, folder: Path) -> "RoundCheck":
        """Read what `judge_round` wrote."""
        return read_record(cls, folder / _ROUND, _ROUND_VERSION)


def judge_round(before: Path, after: Path, text: Path, folder: Path) -> None:
    """Compare two decodings of the same speech, with confidences, and write `round.json`.

    An encoder that collapses writes less, or the same few words, or what is unlike the normalised `text`.
    """
    orthography, sentences = Orthography.load(after), [line.split() for line in read_lines(text)]
    old, new = read_transcripts(before / "text"), read_transcripts(after / "text")

    def signs(said: Mapping[str, list[str]], decoding: Path, like: float) -> list[float]:
        variety = len({word for words in said.values() for word in words})
        return [letters_in(said.values(), orthography), variety, like, _sureness(decoding)]

    was_like, is_like = likenesses(sentences, [[*old.values()], [*new.values()]], orthography)
    ratios = (
        now / max(then, _UNSEEN)
        for then, now in zip(signs(old, before, was_like), signs(new, after, is_like), strict=True)
    )
    change = change_between(old, new, orthography)
    check = RoundCheck(*(round(value, 3) for value in (change.rate if change.length else 100.0, *ratios)))
    write_json(folder / _ROUND, _ROUND_VERSION, asdict(check))
