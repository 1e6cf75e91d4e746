"""Back-off n-gram models and their ARPA files."""

import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from cribless.errors import InputError
from cribless.files import write_lines
from cribless.text.textfile import read_lines, split_fields

BOS, EOS, UNK = "<s>", "</s>", "<unk>"
NEVER = -99.0
Ngram = tuple[str, ...]
Entry = tuple[Ngram, float, float | None]  # With its probability, and any back-off weight.


@dataclass
class NgramModel:
    """Base-10 logarithms. `log_probs[n - 1]` holds the n-grams; a history not in `backoffs` has 0."""

    log_probs: list[dict[Ngram, float]]
    backoffs: dict[Ngram, float]

    @property
    def vocabulary(self) -> list[str]:
        """The sorted words, without the sentence marks and <unk>."""
        return sorted(word for (word,) in self.log_probs[0] if word not in (BOS, EOS, UNK))

    def histories(self) -> list[Ngram]:
        """Every history that some n-gram continues, shortest first."""
        return list(dict.fromkeys(ngram[:-1] for table in self.log_probs for ngram in table))


def arpa_lines(sizes: Sequence[int], entries: Callable[[int], Iterable[Entry]]) -> Iterator[str]:
    """The lines of an ARPA file with `sizes` n-grams of each order. `entries` gives those of one order."""
    yield "\\data\\"
    for order, size in enumerate(sizes, 1):
        yield f"ngram {order}={size}"
    for order in range(1, len(sizes) + 1):
        yield f"\n\\{order}-grams:"
        for ngram, log_prob, backoff in entries(order):
            yield f"{log_prob:.6f}\t{' '.join(ngram)}" + ("" if backoff is None else f"\t{backoff:.6f}")
    yield "\n\\end\\"


def write_arpa(path: Path, model: NgramModel) -> None:
    """Write a model as an ARPA file, gzipped if the name ends in `.gz`."""

    def entries(order: int) -> Iterator[Entry]:
        table = model.log_probs[order - 1]
        return ((ngram, table[ngram], model.backoffs.get(ngram)) for ngram in sorted(table))

    write_lines(path, arpa_lines(list(map(len, model.log_probs)), entries))


def read_arpa(path: Path, encoding: str | None = None) -> NgramModel:
    """Read an ARPA file, which may be gzipped."""
    model, ended = NgramModel([], {}), False
    promised: list[int] = []
    for number, line in enumerate(read_lines(path, encoding), 1):
        fields, order = split_fields(line), len(model.log_probs)
        if not line.strip():
            continue
        if fields[0] == "\\end\\":
            ended = True
            break
        if fields[0] == f"\\{order + 1}-grams:":
            model.log_probs.append({})
        elif not order:
            promised += map(int, re.findall(r"^\s*ngram\s+\d+\s*=\s*(\d+)", line))
        else:
            try:
                ngram = tuple(map(sys.intern, fields[1 : order + 1]))
                log_prob, *backoff = map(float, [fields[0], *fields[order + 1 :]])
                if len(ngram) < order or len(backoff) > 1 or math.isnan(log_prob):
                    raise ValueError
            except ValueError:
                raise InputError(f"{path}, line {number}: not an ARPA {order}-gram. Make it again.") from None
            model.log_probs[-1][ngram] = log_prob
            if backoff:
                model.backoffs[ngram] = backoff[0]
    if not ended or not promised or promised != [len(table) for table in model.log_probs]:
        raise InputError(f"{path} is cut off, or is not an ARPA file. Copy or make it again.")
    return model
