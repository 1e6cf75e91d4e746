"""From a word's posterior to its chance of being right (Ragni and Gales, section 3), and to an error rate.

Where a script has no spaces, that rate is of characters. The method is the same: each character stands as a
word of its own, with the posterior of the word that it lies in.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, cast

import kaldialign
import numpy as np

from cribless.acoustic.model_folder import CALIBRATION
from cribless.data.scoring import Transcripts, score
from cribless.decoding.ctm import Token, read_ctm
from cribless.errors import InputError
from cribless.features.frontend import W2V_BERT, FrontEnd
from cribless.files import read_record, write_json
from cribless.text.textfile import read_transcripts

_VERSION = 2  # Version 1 has no `characters`.
_SHIPPED = Path(__file__).parent / "maps"
_OWN_MAPS = {W2V_BERT: _SHIPPED / "w2v-bert"}  # The other maps were learned with Whisper's.
_COVERED = 0.8  # The share of new groups whose error rate the range should hold.
_LEAVES, _LEAF_WORDS = 8, 50
_SUREST = 0.9995  # A ctm has three decimals, so its 1.000 stands for anything above this.


def _characters(words: Iterable[Token]) -> list[Token]:
    """A token for each character of the words, with its word's posterior."""
    return [replace(word, text=character) for word in words for character in word.text]


class Marked(NamedTuple):
    """A recogniser's words or characters, each with its posterior and whether it is right; and its error."""

    posteriors: np.ndarray
    right: np.ndarray
    error_rate: float

    @classmethod
    def of(cls, references: Transcripts, tokens: Mapping[str, Sequence[Token]]) -> "Marked":
        """Mark each recognised word as right or wrong, by aligning it with its utterance's reference."""
        said = {name: [token.text for token in tokens.get(name, [])] for name in references}
        pairs = (
            pair for n, words in said.items() for pair in kaldialign.align(list(references[n]), words, "")
        )
        right = [wanted == word for wanted, word in pairs if word]
        posteriors = [token.confidence for name in references for token in tokens.get(name, [])]
        return cls(np.array(posteriors, float), np.array(right, bool), score(references, said).rate)

    @classmethod
    def read(cls, reference: Path, ctm: Path, in_characters: bool = False) -> "Marked":
        """Mark a CTM file's words by a Kaldi text file of references; or its characters, without spaces."""
        references, tokens = read_transcripts(reference), read_confidences(ctm)
        if not any(references.get(name) for name in tokens):
            raise InputError(
                f"{reference} has no words for the utterances of {ctm}. Name its lines as those."
            )
        if in_characters:
            references = {name: list("".join(words)) for name, words in references.items()}
            tokens = {name: _characters(words) for name, words in tokens.items()}
        return cls.of(references, tokens)


def read_confidences(ctm: Path) -> dict[str, list[Token]]:
    """Read a CTM file, and check that every word has a confidence."""
    tokens = read_ctm(ctm)
    if not all(t.confidence is not None and 0 <= t.confidence <= 1 for said in tokens.values() for t in said):
        raise InputError(f"{ctm} has a word with no confidence from 0 to 1. Decode with --confidences true.")
    return tokens


def normalised_cross_entropy(confidences: np.ndarray, right: np.ndarray) -> float:
    """1 for confidences that tell right from wrong; 0 for those no better than the share that is right."""

    def entropy(chances: np.ndarray) -> float:
        return -float(np.log(np.where(right, chances, 1 - chances).clip(1 - _SUREST, 1)).sum())

    return 1 - entropy(confidences) / (entropy(np.full(len(right), right.mean())) or math.nan)


@dataclass(frozen=True)
class Calibration:
    """A monotone map, linear between its knots."""

    posteriors: list[float]
    confidences: list[float]
    errors_per_doubt: float  # The error rate over 1 minus the mean confidence. It allows for deletions.
    miss: float  # In points: its error in the rate of four in five groups that it did not learn from.
    characters: "Calibration | None" = (
        None  # From a word's posterior to the chance of each of its characters.
    )

    def __call__(self, posteriors: Iterable[float] | np.ndarray) -> np.ndarray:
        return np.interp(np.fromiter(posteriors, float), self.posteriors, self.confidences)

    def applied(self, tokens: Sequence[Token]) -> list[Token]:
        """The tokens with each posterior replaced by its confidence."""
        return [
            t if t.confidence is None else replace(t, confidence=float(self([t.confidence])[0]))
            for t in tokens
        ]

    def error_rate(self, confidences: np.ndarray) -> tuple[float, float, float]:
        """Estimate the error in percent, and its range's ends, from mapped confidences, (words,)."""
        percent = 100 * self.errors_per_doubt / len(confidences)
        rate = percent * float((1 - confidences).sum())
        # The misses held sampling error too, so that widens the range only for a few words.
        reach = max(self.miss, 1.96 * percent * math.sqrt(confidences @ (1 - confidences)))
        return min(rate, 100.0), max(0.0, min(rate, 100.0) - reach), min(100.0, rate + reach)

    def estimate(self, words: Iterable[Token], in_characters: bool) -> tuple[float, float, float] | None:
        """The `error_rate` in words or in characters, from words with posteriors that no map has changed.

        It is None if no word has a posterior.
        """
        by, tokens = (self.characters, _characters(words)) if in_characters else (self, words)
        if by is None:
            raise InputError(f"this {CALIBRATION} has no map for characters. Learn it again.")
        confidences = by(token.confidence for token in tokens if token.confidence is not None)
        return by.error_rate(confidences) if len(confidences) else None

    def save(self, folder: Path) -> None:
        """Write it as `calibration.json` in `folder`."""
        write_json(folder / CALIBRATION, _VERSION, asdict(self))

    def _checked(self) -> "Calibration":
        """What a file's fields describe. Raises ValueError or TypeError if that is no map."""
        knots, fields = np.array([self.posteriors, self.confidences], float), cast(Any, self.characters)
        if not (knots.size and (np.diff(knots) >= 0).all() and 0 <= knots.min() <= knots.max() <= 1):
            raise ValueError
        return replace(
            self,
            errors_per_doubt=float(self.errors_per_doubt),
            miss=float(self.miss),
            characters=None if fields is None else Calibration(**fields)._checked(),
        )

    @classmethod
    def load(cls, folder: Path) -> "Calibration":
        """Read and check the `calibration.json` of `folder`."""
        found = read_record(cls, folder / CALIBRATION, _VERSION)
        try:
            return found._checked()
        except (ValueError, TypeError):
            raise InputError(f"{folder / CALIBRATION} is damaged. Delete it, or learn it again.") from None

    @classmethod
    def shipped(cls, model: Path | None = None, trained_on: bool = False) -> "Calibration":
        """The shipped map for a model's encoder: for new audio, or for the audio that it was trained on."""
        encoder = FrontEnd.load(model).encoder if model and (model / "frontend.json").exists() else ""
        return cls.load(_OWN_MAPS.get(encoder, _SHIPPED) / ("training" if trained_on else "new"))

    @classmethod
    def of_model(cls, folder: Path | None) -> "Calibration":
        """The map for new audio: the model's own if it has one, or else the shipped one."""
        shipped = cls.shipped(folder)
        own = cls.load(folder) if folder and (folder / CALIBRATION).exists() else shipped
        return replace(own, characters=own.characters or shipped.characters)


def _fitted(sets: Sequence[Marked]) -> Calibration:
    from sklearn.tree import DecisionTreeRegressor  # It needs an extra.

    posteriors, right = np.concatenate([s.posteriors for s in sets]), np.concatenate([s.right for s in sets])
    tree = DecisionTreeRegressor(
        max_leaf_nodes=_LEAVES, min_samples_leaf=_LEAF_WORDS, monotonic_cst=[1], random_state=0
    )
    _, leaf = np.unique(tree.fit(posteriors[:, None], right).apply(posteriors[:, None]), return_inverse=True)
    sizes = np.bincount(leaf)
    centres, shares = np.bincount(leaf, posteriors) / sizes, (np.bincount(leaf, right) + 0.5) / (sizes + 1)
    order = centres.argsort()
    knots = centres[order].round(4).tolist(), np.maximum.accumulate(shares[order]).round(4).tolist()
    plain = Calibration(*knots, 1.0, 0.0)
    # The median, since a reference that is spelt unevenly has errors that no confidence foresees.
    factors = [s.error_rate / plain.error_rate(plain(s.posteriors))[0] for s in sets]
    return replace(plain, errors_per_doubt=round(float(np.median(factors)), 3))


def learn(groups: Mapping[str, Sequence[Marked]]) -> Calibration:
    """A tree cuts the posteriors into ranges, and each gives a knot: its mean, and its share of right words.

    A group is a language or a domain, with one set for each system. Each is left out in turn, to find `miss`.
    """
    if sum(len(s.right) for sets in groups.values() for s in sets) < 4 * _LEAF_WORDS:
        raise InputError(f"a map needs {4 * _LEAF_WORDS} recognised words with transcripts. Add speech.")
    misses: list[float] = []
    for name, sets in groups.items():
        others = _fitted([s for other, rest in groups.items() if other != name for s in rest] or sets)
        misses += [abs(others.error_rate(others(s.posteriors))[0] - s.error_rate) for s in sets]
    miss = round(float(np.quantile(misses, _COVERED)), 1)
    return replace(_fitted([s for sets in groups.values() for s in sets]), miss=miss)
