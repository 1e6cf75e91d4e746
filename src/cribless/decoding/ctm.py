"""Timed tokens, and their file: CTM, `name channel start duration token [confidence]`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from cribless.errors import InputError
from cribless.files import write_lines
from cribless.text.textfile import read_lines, split_fields

ALTERNATIVES = "alternatives.ctm"  # In a decoding's folder, beside the best path's `ctm`.


@dataclass(frozen=True)
class Token:
    """A word, or a phone, with its times in seconds."""

    text: str
    start: float
    end: float
    confidence: float | None = None


def ctm_lines(tokens: Mapping[str, Sequence[Token]]) -> Iterator[str]:
    """The lines of a CTM file, sorted by name, with times to a hundredth of a second."""
    for name in sorted(tokens):
        for token in tokens[name]:
            start, end = round(token.start, 2), round(token.end, 2)
            confidence = "" if token.confidence is None else f" {token.confidence:.3f}"
            yield f"{name} 1 {start:.2f} {end - start:.2f} {token.text}{confidence}"


def write_ctm(path: Path, tokens: Mapping[str, Sequence[Token]]) -> None:
    """Write each utterance's or recording's tokens as a CTM file."""
    write_lines(path, ctm_lines(tokens))


def read_ctm(path: Path) -> dict[str, list[Token]]:
    """Read a CTM file's tokens, by name."""
    tokens = defaultdict(list)
    for number, line in enumerate(read_lines(path), 1):
        try:
            name, _, start, duration, text, *rest = split_fields(line)
            confidence = float(" ".join(rest)) if rest else None
            tokens[name].append(Token(text, float(start), float(start) + float(duration), confidence))
        except ValueError:
            raise InputError(f"{path}, line {number}: not a line of CTM. Decode again.") from None
    return dict(tokens)


def with_pauses(tokens: Sequence[Token], pause: str, seconds: float) -> list[str]:
    """The tokens' texts, with `pause` in each gap of at least `seconds`."""
    texts = []
    for before, token in zip([None, *tokens], tokens, strict=False):
        if before and round(token.start - before.end, 2) >= seconds:
            texts.append(pause)
        texts.append(token.text)
    return texts
