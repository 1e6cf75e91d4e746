"""The one reader of text files: compression, encodings and line ends."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from cribless.errors import InputError
from cribless.files import Edits, write_lines
from cribless.text.encodings import decode
from cribless.text.unpack import decompress

_LINE_END = re.compile(r"\r\n|[\r\n]")
RARE_LINE_END = re.compile(r"[\v\f\x85\u2028\u2029]")
_BLANKS = re.compile(r"[ \t]+")
# Byte-order marks, which joined files have on any line; the Ctrl-Z that ends a DOS file; colour codes.
_DEBRIS = re.compile(r"\ufeff|\x1a\Z|\x1b\[[\d;]*m")


def read_packed(path: Path) -> bytes:
    """A file's bytes as they are on the disk."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is compressed with gzip, bzip2 or xz."""
    return decompress(read_packed(path), path)


def split_lines(text: str) -> list[str]:
    """Split a text into lines, without byte-order marks or colour codes.

    Unicode's rarer line breaks may stand inside a table's cell or a path, so they end lines only in a file
    that has more of them than of the usual ones. Running text is split at them all later.
    """
    is_rare_kind = len(RARE_LINE_END.findall(text)) > max(text.count("\n"), text.count("\r"))
    lines = _LINE_END.split(_DEBRIS.sub("", RARE_LINE_END.sub("\n", text) if is_rare_kind else text))
    return lines if lines[-1] else lines[:-1]


def read_lines(path: Path, encoding: str | None = None) -> list[str]:
    """The lines of a text file. `encoding` is for a file that is not Unicode; by default it is guessed."""
    return split_lines(decode(read_bytes(path), path, encoding))


def split_fields(line: str) -> list[str]:
    """Split as Kaldi does, at ASCII blanks alone."""
    return list(filter(None, line.replace("\t", " ").split(" ")))


def read_table(path: Path, encoding: str | None = None) -> dict[str, str]:
    """Read a Kaldi table: the rest of each line, by its first word, in the file's order."""
    return parse_table(read_lines(path, encoding), path)


def parse_table(lines: Sequence[str], path: Path) -> dict[str, str]:
    """A Kaldi table, `key rest-of-line`, in the file's order."""
    table: dict[str, str] = {}
    for number, line in enumerate(lines, 1):
        key, *rest = _BLANKS.split(line.strip(" \t"), maxsplit=1)
        if key in table:
            raise InputError(f"{path}, line {number}: the key {key} is repeated. Keep one line for each key.")
        if key:
            table[key] = "".join(rest)
    return table


def read_transcripts(path: Path, encoding: str | None = None) -> dict[str, list[str]]:
    """A Kaldi text file, its tokens in composed Unicode form."""
    table = read_table(path, encoding)
    return {key: unicodedata.normalize("NFC", rest).split() for key, rest in table.items()}


def write_table(path: Path, table: Mapping[str, str], edits: Edits = Edits.STOP) -> None:
    """Write a Kaldi table. Code point order is the C locale's order of the UTF-8 bytes."""
    write_lines(path, (f"{key} {table[key]}".rstrip(" ") for key in sorted(table)), edits)


def write_transcripts(path: Path, transcripts: Mapping[str, Sequence[str]]) -> None:
    """Write a Kaldi text file: on each line a name, and then its tokens. A corrected one is kept."""
    write_table(path, {key: " ".join(tokens) for key, tokens in transcripts.items()}, Edits.STEP_ASIDE)


def read_options(path: Path) -> Iterator[tuple[int, str, str]]:
    """The line number, name and value of each `--name=value` in a Kaldi configuration file."""
    text = decode(read_bytes(path), path, "latin-1")  # A comment may be in any encoding.
    for number, line in enumerate(split_lines(RARE_LINE_END.sub(" ", text)), 1):
        if line := line.partition("#")[0].strip():
            name, _, value = line.removeprefix("--").partition("=")
            yield number, name, value


def with_options(path: Path, values: Mapping[str, object]) -> list[str]:
    """The lines of a Kaldi configuration file. `values` replace its own for those names, and come last."""
    flags = {f"--{name.replace('_', '-')}": value for name, value in values.items()}
    kept = [line for line in read_lines(path) if line.partition("=")[0].strip() not in flags]
    return kept + [f"{flag}={value}" for flag, value in flags.items()]


def read_numbers(
    path: Path, defaults: Mapping[str, Any], allowed: Callable[[str, float], bool]
) -> dict[str, Any]:
    """Read a Kaldi configuration file of numbers, and return `defaults` with its values in their place.

    The file writes `-` for the `_` in a name. `allowed` tells whether a name may have a value.
    """
    values = dict(defaults)
    for number, name, text in read_options(path):
        key = name.replace("-", "_")
        try:
            values[key] = type(values[key])(text)
            if not allowed(key, values[key]) or not math.isfinite(values[key]):
                raise ValueError
        except (KeyError, ValueError):
            names = ", ".join(f"--{known}".replace("_", "-") for known in values)
            raise InputError(f"{path}, line {number}: write --name=number, with one of {names}.") from None
    return values
