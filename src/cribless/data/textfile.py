"""The one reader of text files: compression, encodings and line ends."""

import codecs
import gzip
import re
import unicodedata
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from cribless.errors import InputError
from cribless.files import write_lines

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_BLANKS = re.compile(r"[ \t]+")


class NotText(InputError):
    """A binary file where text was expected."""


def read_lines(path: Path, encoding: str | None = None) -> list[str]:
    """The lines of a file. A byte-order mark overrules `encoding`; UTF-8 is the default."""
    try:
        raw = path.read_bytes()
        if raw[:2] == b"\x1f\x8b":
            raw = gzip.decompress(raw)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path} is a damaged or cut-off gzip file. Copy or make it again.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), encoding or "utf-8")
    if b"\0" in raw and not encoding.lower().replace("-", "").startswith(("utf16", "utf32")):
        raise NotText(f"{path} is not plain text. Save it as UTF-8 text.")
    try:
        text = raw.decode(encoding)
    except LookupError:
        raise InputError(f"--encoding {encoding} is unknown. Use a name such as windows-1250.") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: not {encoding}. Save the file as UTF-8, or, for the language's text, "
            "name its encoding, as in --encoding windows-1250."
        ) from None
    lines = re.split(r"\r\n|\r|\n", text)
    return lines if lines[-1] else lines[:-1]


def split_fields(line: str) -> list[str]:
    """Split as Kaldi does, at ASCII blanks alone."""
    return [field for field in _BLANKS.split(line) if field]


def read_table(path: Path) -> dict[str, str]:
    """A Kaldi table, `key rest-of-line`, in the file's order."""
    table: dict[str, str] = {}
    for number, line in enumerate(read_lines(path), 1):
        key, *rest = _BLANKS.split(line.strip(" \t"), maxsplit=1)
        if key in table:
            raise InputError(f"{path}, line {number}: the key {key} is repeated. Keep one line for each key.")
        if key:
            table[key] = "".join(rest)
    return table


def read_transcripts(path: Path) -> dict[str, list[str]]:
    """A Kaldi text file, its tokens in composed Unicode form."""
    return {key: unicodedata.normalize("NFC", rest).split() for key, rest in read_table(path).items()}


def write_table(path: Path, table: Mapping[str, str]) -> None:
    """Write a Kaldi table. Code point order is the C locale's order of the UTF-8 bytes."""
    write_lines(path, (f"{key} {table[key]}".rstrip(" ") for key in sorted(table)))


def write_transcripts(path: Path, transcripts: Mapping[str, Sequence[str]]) -> None:
    write_table(path, {key: " ".join(tokens) for key, tokens in transcripts.items()})


def read_options(path: Path) -> Iterator[tuple[int, str, str]]:
    """The line number, name and value of each `--name=value` in a Kaldi configuration file."""
    for number, line in enumerate(read_lines(path), 1):
        if line := line.partition("#")[0].strip():
            name, _, value = line.removeprefix("--").partition("=")
            yield number, name, value
