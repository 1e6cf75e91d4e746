"""The sources of an interpolated model, and the record of their weights."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from cribless.errors import InputError
from cribless.files import read_record, write_json
from cribless.lm.adopt import adopt
from cribless.lm.arpa import EOS, NgramModel, read_arpa
from cribless.lm.interpolate import em_weights, floored, ngrams_in, probability
from cribless.lm.kneser_ney import estimate_arrays
from cribless.text.learning import Overrules
from cribless.text.normalise import normalise, prepared_orthography, read_spelt
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.sentences import Reading
from cribless.text.textfile import read_bytes

log = logging.getLogger(__name__)

MIXTURE, _VERSION = "mixture.json", 1
_ARPA = re.compile(rb"\\data\\\s+ngram\s")


@dataclass(frozen=True)
class Mixture:
    """The names of an interpolated model's sources, and their weights."""

    sources: list[str]
    weights: list[float]
    new_words: float  # The sources' `unseen_share`, mixed. The mixture's rarest words are no guide to it.

    def save(self, folder: Path) -> None:
        """Write it as `mixture.json` in `folder`."""
        write_json(folder / MIXTURE, _VERSION, asdict(self))

    @classmethod
    def load(cls, folder: Path) -> "Mixture":
        """Read the `mixture.json` of `folder`."""
        return read_record(cls, folder / MIXTURE, _VERSION)

    def shares(self) -> str:
        """The sources with their weights in percent, as one line for the log and the report."""
        return ", ".join(f"{n} {100 * w:.0f}%" for n, w in zip(self.sources, self.weights, strict=True))


def is_arpa(path: Path) -> bool:
    """Whether a file begins as an ARPA model does."""
    return path.is_file() and bool(_ARPA.search(read_bytes(path)[:10_000].replace(b"\0", b"")))


def _adopted(path: Path, encoding: str | None, orthography: Orthography) -> NgramModel:
    given = read_arpa(path, encoding)
    units = set(orthography.spell(orthography.words(" ".join(given.vocabulary))))
    model, left_out = adopt(given, units, orthography)
    if not model.vocabulary or (EOS,) not in model.log_probs[0]:
        raise InputError(f"{path} has no words, or no {EOS}. Give a model of words, with sentence marks.")
    if left_out:
        log.info("%s: left out %d tokens that are not one word, such as %s", path, len(left_out), left_out[0])
    return model


def shared_orthography(paths: Sequence[Path], encoding: str | None = None) -> Orthography:
    """The orthography of a mixture: that which its first source has beside it, or else that of its texts."""
    texts = [path for path in paths if not is_arpa(path)]
    stored = (prepared_orthography(p) if p in texts else Orthography.load(p.parent) for p in paths)
    if found := next((one for one in stored if one and one != PLAIN), None):
        return found
    if not texts or all(map(prepared_orthography, texts)):
        return PLAIN
    reading = Reading(encoding, overrules=Overrules())
    normalise(reading, reading.texts(texts))
    return reading.orthography


def read_source(
    path: Path,
    order: int,
    encoding: str | None = None,
    word_counts: Mapping[str, float] | None = None,
    more: Sequence[list[str]] = (),
    limits: tuple[int, int] = (0, 0),
    orthography: Orthography = PLAIN,
) -> NgramModel:
    """An ARPA model, with its words normalised; or the model of a text and of the sentences in `more`.

    `limits` are of a text's vocabulary and n-grams.
    """
    if is_arpa(path):
        return _adopted(path, encoding, orthography)
    return estimate_arrays(
        [*read_spelt(path, encoding, given=orthography)[0], *more], order, word_counts, *limits
    ).model()


def fitted_weights(
    models: Sequence[NgramModel], sentences: Sequence[Sequence[str]], name: Path
) -> np.ndarray:
    """The models' weights, (models,), that make `sentences` likeliest, by EM. `name` is for messages.

    A word that no model knows says nothing of the weights, and is passed over.
    """
    ngrams = list(ngrams_in(filter(None, sentences), max(len(model.log_probs) for model in models)))
    probs = np.array([[probability(model, ngram) for model in models] for ngram in ngrams])
    known = [place for place, row in enumerate(probs) if row.any()]
    if all(ngrams[place][-1] == EOS for place in known):
        raise InputError(f"{name} has no word that a source knows. Give text in the same language.")
    weights = floored(em_weights(probs[known]))
    log.info(
        "%s: perplexity %.0f with equal weights, and %.0f after EM. No source knows %d of its words",
        name,
        *(np.exp(-np.log(p).mean()) for p in (probs[known].mean(axis=1), probs[known] @ weights)),
        len(probs) - len(known),
    )
    return weights
