"""Whether a recording is cut off. FFmpeg reads such a file without a word, so its own layout is asked."""

from pathlib import Path
from typing import BinaryIO

_LONGEST_OGG_PAGE = 65307  # Bytes (RFC 3533).


def _ebml_size(file: BinaryIO) -> int:
    """Read an element's name of four bytes and its size (RFC 8794), which is 0 if it was left open."""
    first = file.read(5)[4:]
    width = 9 - int.from_bytes(first).bit_length()
    ones = (1 << 7 * width) - 1
    return (int.from_bytes(first + file.read(width - 1)) & ones) % ones


def _ends_within_box(file: BinaryIO, size: int) -> bool:
    """Whether an MP4 file ends within its media. Other boxes do not count, since a trailer looks like one."""
    while len(head := file.read(16)) == 16:
        length = int.from_bytes(head[8:] if head[:4] == b"\0\0\0\1" else head[:4])
        end = file.tell() - 16 + length
        if length < 8 or end > size:
            return end > size and head[4:8] in (b"mdat", b"moof")
        file.seek(end)
    return False


def _last_ogg_page(file: BinaryIO, size: int) -> bytes:
    file.seek(max(0, size - _LONGEST_OGG_PAGE))
    _, mark, rest = file.read().rpartition(b"OggS\0")
    return mark + rest if mark else b""


def is_cut_off(path: Path, stated: float, decoded: float) -> bool:
    """Whether a file has fewer bytes than it promises or, where it promises none, fewer seconds."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(400)
        file.seek(0)
        if head[:4] == b"RIFF":  # A file written to a pipe has a huge size, for "unknown".
            return size < int.from_bytes(head[4:8], "little") < 0x7FFF0000
        if head[:4] == b"RF64":
            return size < int.from_bytes(head[20:28], "little") < 1 << 62
        if head[:4] == b"\x1a\x45\xdf\xa3":  # Matroska and WebM have a header, and then one segment.
            file.seek(_ebml_size(file), 1)
            return size < _ebml_size(file) + file.tell()
        if head[4:8] == b"ftyp":
            return _ends_within_box(file, size)
        if head[:4] == b"OggS":
            page = _last_ogg_page(file, size)
            return bool(page) and (
                len(page) < 27 or len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]])
            )
        if head[::188] == b"GGG":  # A transport stream's packets.
            return size % 188 > 0
    return decoded < stated - 0.5


def lacks_ogg_end(path: Path) -> bool:
    """Whether an Ogg file's last page is not marked as the last. Some recorders never mark it."""
    with path.open("rb") as file:
        page = _last_ogg_page(file, path.stat().st_size)
    return len(page) < 6 or not page[5] & 4
