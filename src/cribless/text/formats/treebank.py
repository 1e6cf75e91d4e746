"""The sentences of a treebank in CoNLL-U."""

import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from cribless.errors import InputError
from cribless.text.formats.document import Document, apart, running_text

_TOKEN = re.compile(r"\d+(?:[-.]\d+)?(?:\t[^\t]*){9}")


def is_conllu(lines: Sequence[str]) -> bool:
    """Whether the first lines that are no comments are numbered words with CoNLL-U's ten columns."""
    rows = [line for line in lines[:200] if line.strip() and not line.startswith("#")][:5]
    is_parsed = any(re.fullmatch(r"_|\d+", row.split("\t")[6]) for row in rows if _TOKEN.fullmatch(row))
    return is_parsed and rows[0].startswith(("1\t", "1-")) and all(map(_TOKEN.fullmatch, rows))


def _written(tokens: Any) -> Iterator[str]:
    """The words as they are spelt: a contraction stands for the words that it spans."""
    spanned = 0
    for token in tokens:
        number = token["id"]
        if isinstance(number, tuple) and number[1] == "-":
            spanned = number[2]
        elif not isinstance(number, int) or number <= spanned:
            continue
        yield token["form"] + " " * ((token.get("misc") or {}).get("SpaceAfter") != "No")


def conllu_text(lines: Sequence[str], path: Path) -> Document:
    """Each sentence's `text` comment, or else its words."""
    import conllu
    from conllu.exceptions import ParseException

    sentences: list[str] = []
    try:
        for tokens in conllu.parse_incr(io.StringIO("\n".join(lines))):
            sentences.append(tokens.metadata.get("text") or "".join(_written(tokens)))
    except (ParseException, KeyError, ValueError):
        raise InputError(
            f"{path}, sentence {len(sentences) + 1}: not CoNLL-U. Give each word its ten columns."
        ) from None
    return running_text("CoNLL-U", apart(sentences), ["lemmas", "tags", "comments"])
