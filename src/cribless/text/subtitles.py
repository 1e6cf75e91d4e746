"""What is said in a file of subtitles."""

import html
import re
from pathlib import Path

import pysubs2

from cribless.errors import InputError

_FORMATS = {
    "vtt": re.compile(r"\s*WEBVTT"),
    "srt": re.compile(r"\s*(\d+\s+)?\d+:\d\d:\d\d[,.]\d+ *--> *\d"),
    "ass": re.compile(r"\s*\[Script Info\]"),
}
# A description of a sound; a speaker's name in capitals; or a line with a web address, which is a credit.
_UNSPOKEN = re.compile(r"\[[^]]*\]|\([^)]*\)|^[- ]*[A-Z][A-Z ]+:(?!\w)|^.*(?:https?://|www\.).*$", re.M)
_SPEAKER = re.compile(r"^[- ]*([A-Z][A-Z ]+):(?= )", re.M)
# YouTube's captions begin with a line that holds only a space.
_CUE = re.compile(r"^.*-->.*$(?:\n[ \t]+(?=\n(?!.*-->).*\S))?(?:\n.*\S.*)*", re.M)


def subtitle_format(text: str) -> str | None:
    return next((name for name, beginning in _FORMATS.items() if beginning.match(text)), None)


def _cues(text: str, path: Path) -> list[tuple[float, float, str]]:
    kind = subtitle_format(text)
    if kind == "vtt":  # pysubs2 would take notes and cues' names for speech.
        text = "\n\n".join(_CUE.findall(text))
    try:
        cues = pysubs2.SSAFile.from_string(text, kind).get_text_events()
    except (pysubs2.Pysubs2Error, ValueError, TypeError, IndexError):
        raise InputError(f"{path} is a damaged file of subtitles. Save it again, as SRT.") from None
    return [(c.start / 1000, c.end / 1000, html.unescape(re.sub(r"<[^<>]*>", "", c.plaintext))) for c in cues]


def read_cues(text: str, path: Path) -> list[tuple[float, float, str]]:
    """Each cue's start and end in seconds, and its text on one line. A speaker's name goes in brackets."""
    return [
        (start, end, " ".join(_SPEAKER.sub(r"[\1]", shown).split()))
        for start, end, shown in _cues(text, path)
    ]


def read_subtitles(text: str, path: Path) -> tuple[list[str], list[str]]:
    """The cues' lines, and what is written but not spoken. Rolling captions give each line once."""
    spoken, unspoken = list[str](), list[str]()
    for _, _, shown in _cues(text, path):
        unspoken += _UNSPOKEN.findall(shown)
        for line in filter(None, map(str.strip, _UNSPOKEN.sub(" ", shown).splitlines())):
            (unspoken if spoken[-1:] == [line] else spoken).append(line)
    return spoken, unspoken
