"""From the bytes of a text file to its characters. What is not UTF-8 is told by chardet."""

import codecs
import logging
import re
from pathlib import Path

from cribless.errors import InputError

log = logging.getLogger(__name__)

_WIDE = [f"utf-{bits}{order}" for bits in (16, 32) for order in ("", "-le", "-be")]
_CODE_PAGES = [
    *(f"windows-{number}" for number in range(1250, 1259)),
    *(f"iso-8859-{number}" for number in (2, 5, 7)),
    *("cp874", "koi8-r", "koi8-u", "mac-roman", "gb18030", "big5", "shift_jis", "euc-kr"),
]
# chardet takes small binary numbers, such as quiet samples, for UTF-16. They then hold control codes.
_CONTROL, _HEAD = re.compile("[\0-\x08]"), 100_000
_ENOUGH_TO_TELL = 25  # Bytes that are not UTF-8.


class NotText(InputError):
    """A file of a kind that is not read. Alone it is refused, and in a folder it is listed as left out."""

    def reason(self, path: Path) -> str:
        """The message as it reads in a list, after the file's name."""
        said = str(self).removeprefix(f"{path} ").removeprefix("is ").removesuffix(".")
        return f"it {said}" if said.startswith("has ") else said


def _refusal(path: Path, error: UnicodeDecodeError, name: str) -> InputError:
    line = error.object.count(b"\n", 0, error.start) + 1
    return InputError(
        f"{path}, line {line}: not {name}. If a character there is damaged, type it again. Otherwise save "
        "the file as UTF-8, or name its encoding, as in --encoding windows-1250."
    )


def _detected(raw: bytes, candidates: list[str]) -> str | None:
    import chardet

    return chardet.detect(raw, include_encodings=candidates, no_match_encoding=None)["encoding"]


def _code_page(raw: bytes, path: Path, error: UnicodeDecodeError) -> str:
    """chardet names a code page for nearly any bytes, so it is not asked about a few, or damaged UTF-8."""
    telling = b"\n".join(line for line in raw.splitlines() if not line.isascii())
    as_utf8 = telling.decode(errors="ignore")
    faulty, valid = (
        len(telling) - len(as_utf8.encode()),
        len(as_utf8) - len(as_utf8.encode("ascii", "ignore")),
    )
    if faulty < max(_ENOUGH_TO_TELL, valid) or not (name := _detected(telling, _CODE_PAGES)):
        raise _refusal(path, error, "UTF-8")
    log.warning("%s: read as %s. If its letters come out wrong, pass --encoding.", path, name.lower())
    return name


def decode(raw: bytes, path: Path, encoding: str | None) -> str:
    """A file's characters. `encoding` is for a file that is not Unicode; by default it is guessed."""
    try:
        encoding = codecs.lookup(encoding).name if encoding else None
        "".encode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"--encoding {encoding} is unknown. Use a name such as windows-1250.") from None
    if b"\0" in raw or raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = _detected(raw, _WIDE) or (encoding if encoding in _WIDE else None)
        if not encoding or _CONTROL.search(raw[:_HEAD].decode(encoding, "ignore")):
            raise NotText(f"{path} is not plain text. Save it as UTF-8 text.")
    else:
        try:
            return raw.decode("utf-8-sig")
        except UnicodeDecodeError as error:
            if raw.startswith(codecs.BOM_UTF8):
                raise _refusal(path, error, "UTF-8") from None
            encoding = encoding or _code_page(raw, path, error)
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        raise _refusal(path, error, encoding) from None
