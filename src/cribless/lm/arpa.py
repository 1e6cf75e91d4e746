"""Back-off n-gram models and their ARPA files."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from cribless.data.textfile import read_lines
from cribless.errors import InputError
from cribless.files import write_lines

BOS, EOS, UNK = "<s>", "</s>", "<unk>"
NEVER = -99.0
Ngram = tuple[str, ...]


@dataclass
class NgramModel:
    """Base-10 logarithms. `log_probs[n - 1]` holds the n-grams; a history not in `backoffs` has 0."""

    log_probs: list[dict[Ngram, float]]
    backoffs: dict[Ngram, float]

    @property
    def vocabulary(self) -> list[str]:
        return sorted(word for (word,) in self.log_probs[0] if word not in (BOS, EOS, UNK))

    def histories(self) -> list[Ngram]:
        """Every history that some n-gram continues, shortest first."""
        return list(dict.fromkeys(ngram[:-1] for table in self.log_probs for ngram in table))


def _arpa_lines(model: NgramModel) -> Iterator[str]:
    yield "\\data\\"
    for order, table in enumerate(model.log_probs, 1):
        yield f"ngram {order}={len(table)}"
    for order, table in enumerate(model.log_probs, 1):
        yield f"\n\\{order}-grams:"
        for ngram in sorted(table):
            backoff = f"\t{model.backoffs[ngram]:.6f}" if ngram in model.backoffs else ""
            yield f"{table[ngram]:.6f}\t{' '.join(ngram)}{backoff}"
    yield "\n\\end\\"


def write_arpa(path: Path, model: NgramModel) -> None:
    write_lines(path, _arpa_lines(model))


def read_arpa(path: Path, encoding: str | None = None) -> NgramModel:
    model, ended = NgramModel([], {}), False
    promised: list[int] = []
    for number, line in enumerate(read_lines(path, encoding), 1):
        fields, order = line.split(), len(model.log_probs)
        if not fields:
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
                ngram, values = tuple(fields[1 : order + 1]), [fields[0], *fields[order + 1 :]]
                log_prob, *backoff = map(float, values)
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
