"""What the benchmarks of search share: the field's sets, their terms, and the measures."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cribless.annotations.tiers import Transcript
from cribless.confidence.calibration import Calibration
from cribless.data.datadir import read_data_dir
from cribless.decoding.ctm import ALTERNATIVES, read_ctm
from cribless.jobs import tool
from cribless.report.transcripts import assemble
from cribless.spotting.hits import Hit
from cribless.text.orthography import Orthography
from cribless.text.words import letters

BETA = 999.9  # What a false alarm costs in the term-weighted value, as in BABEL.
SHORTEST = 5  # Letters of the words that are scored.
Truth = Mapping[str, Sequence[str]]


def parser(description: str | None) -> tool.Parser:
    """The arguments that benchmarks/search.sh gives."""
    made = tool.Parser(description)
    made.add_paths("field", "dir")
    made.add_argument("languages", nargs="+")
    return made


def training_transcripts(language: Path, decode: Path, orthography: Orthography) -> list[Transcript]:
    """The transcripts of a language's training audio, as the main job assembles them."""
    calibration = Calibration.shipped(language / "main/model", trained_on=True)
    tokens = {name: calibration.applied(said) for name, said in read_ctm(decode / "ctm").items()}
    data = read_data_dir(language / "main/feats/train")
    return assemble(data, tokens, {}, orthography, read_ctm(decode / ALTERNATIVES))


def without_alternatives(transcripts: Iterable[Transcript]) -> list[Transcript]:
    return [replace(t, passages=[replace(p, alternatives=()) for p in t.passages]) for t in transcripts]


def long_words(truth: Truth) -> list[str]:
    return sorted({word for said in truth.values() for word in said if len(letters(word)) >= SHORTEST})


def phrases(truth: Truth) -> list[str]:
    """The first two words of each recording, the next two and so on, if they are long enough together."""
    pairs = (said[at : at + 2] for said in truth.values() for at in range(0, len(said) - 1, 2))
    return sorted({" ".join(pair) for pair in pairs if len(letters("".join(pair))) >= SHORTEST})


def occurrences(transcripts: Truth, terms: Collection[str]) -> Counter[tuple[str, str]]:
    """How often each term of one or two words stands in each recording."""
    wanted = set(terms)
    return Counter(
        (term, name)
        for name, said in transcripts.items()
        for term in (*said, *map(" ".join, zip(said, said[1:], strict=False)))
        if term in wanted
    )


@dataclass(frozen=True)
class Judged:
    """Hits, best first, as arrays of (hits,). The truth has no times, but its recordings are short clips.

    So a hit is right if its recording has the term, and better hits have not used up its occurrences there.
    """

    score: np.ndarray
    right: np.ndarray
    value: np.ndarray  # What each adds to the term-weighted value.
    wanted: int

    @classmethod
    def of(cls, hits: Iterable[Hit], truth: Truth, terms: Collection[str], seconds: float) -> "Judged":
        left, total = occurrences(truth, terms), defaultdict[str, int](int)
        for (term, _), count in left.items():
            total[term] += count
        wanted, said, rows = left.total(), len(total), []
        for hit in sorted(hits, key=lambda hit: -hit.score):
            is_right, count = left[hit.term, hit.recording] > 0, total.get(hit.term, 0)
            left[hit.term, hit.recording] -= 1
            # The value is a mean over the terms that are said.
            value = 1 / count if is_right else -BETA / (seconds - count) * bool(count)
            rows.append((hit.score, is_right, value / said))
        score, right, values = np.array(rows).reshape(-1, 3).T
        return cls(score, right, values, wanted)

    def precision(self, threshold: float) -> float:
        return 100 * float(self.right[self.score >= threshold].mean())

    def recall(self, threshold: float) -> float:
        return 100 * float(self.right[self.score >= threshold].sum()) / self.wanted

    def f1(self, threshold: float) -> float:
        kept = self.score >= threshold
        return 200 * float(self.right[kept].sum() / (kept.sum() + self.wanted))

    def twv(self, threshold: float) -> float:
        return float(self.value[self.score >= threshold].sum())

    def best_twv(self) -> float:
        return max(map(self.twv, np.unique(self.score)))
