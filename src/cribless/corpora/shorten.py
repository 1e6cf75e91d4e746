"""Headerless 16 kHz audio as WAV, whether plain or compressed by shorten (Robinson, 1994).

FFmpeg decodes shorten only if the stream opens with a WAV header, so one is spliced into its bits.
"""

import struct

import numpy as np

from cribless.audio import reading as audio

_MAGIC = b"ajkg"
_FIELDS = 6  # Sample type, channels, block size, predictor order, means, and bytes to skip.
_BIG_ENDIAN = 3
_VERBATIM = 9


def _wav_header(size: int) -> bytes:
    form = struct.pack("<IHHIIHH", 16, 1, 1, audio.SAMPLE_RATE, 2 * audio.SAMPLE_RATE, 2, 16)
    return b"RIFF" + struct.pack("<I", 36 + size) + b"WAVEfmt " + form + b"data" + struct.pack("<I", size)


def _rice(value: int, width: int) -> str:
    """The high part as so many zeros and a one, then `width` low bits."""
    return "0" * (value >> width) + f"{1 << width | value % (1 << width):b}"


def _read_rice(bits: str, place: int, width: int) -> tuple[int, int]:
    """The value, and the place after it."""
    one = bits.index("1", place)
    end = one + 1 + width
    return (one - place) << width | int("0" + bits[one + 1 : end], 2), end


def _expand(stream: bytes) -> bytes:
    start, body = stream[:5], stream[5:]  # The magic and the version are whole bytes.
    bits, place, fields = f"{int.from_bytes(body):0{8 * len(body)}b}", 0, []
    for _ in range(_FIELDS):
        width, place = _read_rice(bits, place, 2)
        value, place = _read_rice(bits, place, width)
        fields.append(value)
    header = _wav_header(0)
    added = _rice(_VERBATIM, 2) + _rice(len(header), 5) + "".join(_rice(byte, 8) for byte in header)
    bits = bits[:place] + added + bits[place:] + "0" * (-len(added) % 8)
    faults: list[str] = []
    blocks = list(audio.stream(start + int(bits, 2).to_bytes(len(bits) // 8), faults))
    if faults:
        raise ValueError("a damaged stream")
    # These are the bytes that were compressed, in the order that the stream was told they had.
    order = ">i2" if fields[0] == _BIG_ENDIAN else "<i2"
    return np.round(np.concatenate(blocks) * 32768).astype(order).tobytes()


def as_wav(content: bytes, compressed: bool) -> bytes | None:
    """The samples are 16-bit and little-endian. None if the stream is damaged."""
    if compressed:
        if not content.startswith(_MAGIC):
            return None
        try:
            content = _expand(content)
        except (ValueError, audio.UnreadableAudio):
            return None
    return _wav_header(len(content)) + content
