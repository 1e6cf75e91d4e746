"""SubRip subtitles."""

import textwrap
from collections.abc import Iterator, Sequence

from cribless.annotations.tiers import Interval

_WIDTH = 42


def _clock(seconds: float) -> str:
    minutes, milliseconds = divmod(round(seconds * 1000), 60_000)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{milliseconds // 1000:02d},{milliseconds % 1000:03d}"


def as_subtitle(text: str) -> str:
    """Replace angle brackets and braces, which players take for markup and the format cannot escape."""
    return text.translate(str.maketrans("<>{}", "‹›()"))


def srt_lines(cues: Sequence[Interval]) -> Iterator[str]:
    """The lines of an SRT file with a subtitle for each interval."""
    for number, cue in enumerate(cues, 1):
        yield f"{number}\n{_clock(cue.start)} --> {_clock(cue.end)}"
        yield from textwrap.wrap(
            as_subtitle(cue.text), _WIDTH, break_long_words=False, break_on_hyphens=False
        )
        yield ""
