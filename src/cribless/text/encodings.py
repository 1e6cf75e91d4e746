"""From the bytes of a text file to its characters."""

import codecs
import logging
import re
from pathlib import Path

from cribless.errors import InputError

log = logging.getLogger(__name__)

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = [
    *(f"windows-{number}" for number in range(1250, 1259)),
    *(f"iso-8859-{number}" for number in (2, 5, 7)),
    *("cp874", "koi8-r", "koi8-u", "mac-roman", "gb18030", "big5", "shift_jis", "euc-kr"),
]
_ENOUGH_TO_TELL = 25  # Bytes outside ASCII.
_SAMPLE = 100_000


class NotText(InputError):
    """A file of a kind that is not read. Alone it is refused, and in a folder it is listed as left out."""

    def reason(self, path: Path) -> str:
        """The message as it reads in a list, after the file's name."""
        said = str(self).removeprefix(f"{path} ").removeprefix("is ").removesuffix(".")
        return f"it {said}" if said.startswith("has ") else said


def _unmarked_utf16(raw: bytes) -> str | None:
    """Blanks and line ends put a zero byte on one side of their pair, whatever the script."""
    for name in ("utf-16-le", "utf-16-be") if len(raw) % 2 == 0 else ():
        text = raw[:_SAMPLE].decode(name, "replace")
        if len(re.findall("[ \t\n]", text)) > len(text) / 50 and not re.search("[\0-\x08\ufffd]", text[:-1]):
            return name
    return None


def _guess(raw: bytes, path: Path, line: int) -> str:
    import chardet

    sample = b"\n".join(part for part in raw.splitlines() if not part.isascii())[:_SAMPLE]
    high = sum(byte > 127 for byte in sample)
    if sum(len(c.encode()) for c in sample.decode(errors="ignore") if c > "\x7f") > high / 2:
        raise InputError(f"{path}, line {line}: a damaged character, in a file that is UTF-8. Type it again.")
    name = chardet.detect(sample, include_encodings=_CODE_PAGES)["encoding"]
    if high < _ENOUGH_TO_TELL or not name:
        raise InputError(
            f"{path}, line {line}: not UTF-8, and too short to tell what it is. Save the file as UTF-8, or "
            "name its encoding, as in --encoding windows-1250."
        )
    log.warning("%s: read as %s. If its letters come out wrong, pass --encoding.", path, name.lower())
    return name


def decode(raw: bytes, path: Path, encoding: str | None) -> str:
    """A byte-order mark comes first, then UTF-8 if the bytes are that, then `encoding`, and last a guess."""
    try:
        encoding = codecs.lookup(encoding).name if encoding else None
        "".encode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"--encoding {encoding} is unknown. Use a name such as windows-1250.") from None
    chosen = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if not chosen and b"\0" in raw:
        chosen = encoding if (encoding or "").startswith(("utf-16", "utf-32")) else _unmarked_utf16(raw)
        if not chosen:
            raise NotText(f"{path} is not plain text. Save it as UTF-8 text.")
    if not chosen:
        try:
            return raw.decode()
        except UnicodeDecodeError as error:
            chosen = encoding or _guess(raw, path, raw.count(b"\n", 0, error.start) + 1)
    try:
        return raw.decode(chosen)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: not {chosen}. Save the file as UTF-8, or name its encoding, as in "
            "--encoding windows-1250."
        ) from None
