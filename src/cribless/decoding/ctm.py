"""Timed tokens as CTM: `name channel start duration token`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from cribless.data.textfile import read_lines, split_fields
from cribless.decoding.decoder import Token
from cribless.errors import InputError
from cribless.files import write_lines


def write_ctm(path: Path, tokens: Mapping[str, Sequence[Token]]) -> None:
    def line(name: str, token: Token) -> str:
        start, end = round(token.start, 2), round(token.end, 2)
        return f"{name} 1 {start:.2f} {end - start:.2f} {token.text}"

    write_lines(path, (line(name, token) for name in sorted(tokens) for token in tokens[name]))


def read_ctm(path: Path) -> dict[str, list[Token]]:
    tokens = defaultdict(list)
    for number, line in enumerate(read_lines(path), 1):
        try:
            name, _, start, duration, text = split_fields(line)
            tokens[name].append(Token(text, float(start), float(start) + float(duration)))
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
