"""Tab-separated files with a header."""

from collections.abc import Iterator
from pathlib import Path

from cribless.errors import InputError
from cribless.text.textfile import read_lines

_CURE = "Delete its repository's folder from the cache, and run the command again."


def read_columns(path: Path, *names: str) -> Iterator[list[str]]:
    """Each row's cells in the named columns. Only tabs divide them: a quotation mark is text."""
    header, *rows = (line.split("\t") for line in read_lines(path) or [""])
    if missing := [name for name in names if name not in header]:
        raise InputError(f"{path}, line 1: there is no column '{missing[0]}'. {_CURE}")
    places = [header.index(name) for name in names]
    for number, cells in enumerate(rows, 2):
        if len(cells) > max(places):
            yield [cells[place] for place in places]
        elif any(cells):
            raise InputError(f"{path}, line {number}: cells are missing. {_CURE}")
