"""SubRip subtitles, of at most two lines of 42 characters and seven seconds each."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

import numpy as np
import regex

from cribless.annotations.tiers import Interval, Passage
from cribless.decoding.ctm import Token
from cribless.text.formats.notes import NOTE

_WIDTH, _LINES, _SECONDS = 42, 2, 7.0
_PIECE = regex.compile(
    rf"(?<!\S)\S{{1,{_WIDTH}}}(?: |$)|\X ?"
)  # A word; or a letter of one that fits no line.
_LETTER, _CLOSING = regex.compile(r"[\p{L}\p{M}\p{N}]"), regex.compile(r"\p{P} ?$")
# A subtitle costs 1. These are the costs of being unlike the others in length, and of a cut inside a word;
# and the gains of a cut at punctuation, and of one in a pause, which counts up to that many seconds.
_UNEVEN, _INSIDE, _PUNCTUATED, _PAUSE = 0.3, 0.5, 0.3, 0.6


def _clock(seconds: float) -> str:
    minutes, milliseconds = divmod(round(seconds * 1000), 60_000)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{milliseconds // 1000:02d},{milliseconds % 1000:03d}"


def as_subtitle(text: str) -> str:
    """Replace angle brackets and braces, which players take for markup and the format cannot escape."""
    return text.translate(str.maketrans("<>{}", "‹›()"))


def _wrapped(pieces: Sequence[str]) -> list[str]:
    lines = [""]
    for piece in pieces:
        if lines[-1] and len(lines[-1] + piece.rstrip()) > _WIDTH:
            lines.append("")
        lines[-1] += piece
    return [line.rstrip() for line in lines]


def fits(said: Interval) -> bool:
    """Whether it can be one subtitle."""
    return said.end - said.start <= _SECONDS and len(_wrapped(_PIECE.findall(said.text))) <= _LINES


def _seams(passage: Passage, pieces: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """At each edge of a piece, when the speech before it ends, and when that after it begins.

    A person's text has signs that its words lack, so the two are matched by their letters.
    """
    spoken = NOTE.sub(lambda note: " " * len(note[0]), passage.text)
    edges = [0, *accumulate(map(len, pieces))]
    places = np.cumsum([0, *(len(_LETTER.findall(spoken[begin:end])) for begin, end in pairwise(edges))])
    words: Sequence[Interval | Token] = passage.words or [passage]
    reached = np.cumsum([0, *(max(1, len(_LETTER.findall(word.text))) for word in words)])
    places = places * reached[-1] / places[-1] if places[-1] else np.linspace(0, reached[-1], len(places))
    letters = np.stack([reached[:-1] + 0.01, reached[1:] - 0.01], axis=1).flatten()
    times = [time for word in words for time in (word.start, word.end)]
    ends, starts = (np.interp(places + side, letters, times).round(3) for side in (-0.01, 0.01))
    starts[0], ends[-1] = passage.start, passage.end
    return ends, starts


def cues_of(passage: Passage) -> list[Interval]:
    """An utterance as few subtitles, which are cut in pauses and at punctuation where that can be done."""
    pieces = _PIECE.findall(passage.text)
    if not pieces or fits(passage):
        return [Interval(passage.start, passage.end, passage.text)]
    ends, starts = _seams(passage, pieces)
    best = [(0.0, 0), *[(math.inf, 0)] * len(pieces)]  # The least cost up to each edge, and the edge before.
    for first in range(len(pieces)):
        for last in range(first + 1, len(pieces) + 1):
            lines, seconds = _wrapped(pieces[first:last]), ends[last] - starts[first]
            if last > first + 1 and (len(lines) > _LINES or seconds > _SECONDS):
                break
            cost = 1 + _UNEVEN * (sum(map(len, lines)) / (_LINES * _WIDTH)) ** 2 + (seconds <= 0)
            if last < len(pieces):
                pause, before = min(starts[last] - ends[last], _PAUSE), pieces[last - 1]
                cost += _INSIDE * (before[-1] != " ") - _PUNCTUATED * bool(_CLOSING.search(before)) - pause
            best[last] = min(best[last], (best[first][0] + cost, first))
    cuts = [len(pieces)]
    while cuts[0]:
        cuts.insert(0, best[cuts[0]][1])
    return [
        Interval(float(starts[a]), float(min(ends[b], starts[a] + _SECONDS)), "".join(pieces[a:b]).rstrip())
        for a, b in pairwise(cuts)
    ]


def srt_lines(cues: Sequence[Interval]) -> Iterator[str]:
    """The lines of an SRT file with a subtitle for each interval."""
    for number, cue in enumerate(cues, 1):
        yield f"{number}\n{_clock(cue.start)} --> {_clock(cue.end)}"
        yield from _wrapped(_PIECE.findall(as_subtitle(cue.text)))
        yield ""
