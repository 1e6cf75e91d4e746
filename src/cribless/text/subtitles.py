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
_UNSPOKEN = re.compile(r"\[[^]]*\]|\([^)]*\)|^[- ]*[A-Z][A-Z ]+:|^.*(?:https?://|www\.).*$", re.M)
_CUE = re.compile(r"^.*-->.*$(?:\n.*\S.*)*", re.M)


def subtitle_format(text: str) -> str | None:
    return next((name for name, beginning in _FORMATS.items() if beginning.match(text)), None)


def read_subtitles(text: str, path: Path) -> tuple[list[str], list[str]]:
    """The cues' lines, and what is written but not spoken. Rolling captions give each line once."""
    kind = subtitle_format(text)
    if kind == "vtt":  # pysubs2 would take notes and cues' names for speech.
        text = "\n\n".join(_CUE.findall(text))
    try:
        cues = pysubs2.SSAFile.from_string(text, kind).get_text_events()
    except (pysubs2.Pysubs2Error, ValueError, TypeError, IndexError):
        raise InputError(f"{path} is a damaged file of subtitles. Save it again, as SRT.") from None
    spoken, unspoken = list[str](), list[str]()
    for cue in cues:
        shown = html.unescape(re.sub(r"<[^>]*>", "", cue.plaintext))
        unspoken += _UNSPOKEN.findall(shown)
        for line in filter(None, map(str.strip, _UNSPOKEN.sub(" ", shown).splitlines())):
            (unspoken if spoken[-1:] == [line] else spoken).append(line)
    return spoken, unspoken
