"""TalkBank's CHAT, which pylangacq parses."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import regex

from cribless.errors import InputError
from cribless.text.formats.notes import UNCLEAR_MARK
from cribless.text.formats.tiers import Role, TierSet, annotation

_MAIN_LINE = re.compile(r"\*[^\s:*]{1,40}:\s")
_LINE = re.compile(r"[*%][^\s:*]{1,40}:\s|@\w|\s")
_MEDIA = re.compile(r"^@Media:\s*([^,\n]+)", re.M)
_REPEAT, _MOST_REPEATS = re.compile(r"\[\s*x\s*\+?(\d+)\s*\]"), 1000
# The parser takes a colon for lengthening and drops it, but many orthographies have it as a letter.
_COLON, _STAND_IN = regex.compile(r"(?<=[\p{L}\p{M}]):"), "\U000f0000"
_UNHEARD = re.compile(r"(?<!\S)(yyy|www)(?!\S)")
# A word that another speaker puts in, as in &*EVA:mhm; and the edges of a long event, as in &{l=laughs.
_INTERPOSED = re.compile(r"(?<![^\s<])&(?:\*|[{}][ln]=)[^\s<>[\x15]*")
_BULLET = re.compile(r"\x15(?:%[^\x15]*_)?(\d{1,12})_(\d{1,12})-?\x15")
_NO_WORDS = re.compile(r"\[[^][]*\]|&=\S*|\x15[^\x15]*\x15")
_CODE = re.compile(r"(?<!\S)(&=\S*|\+[^\w\s]+|[‡„])(?!\S)")


def is_chat(lines: Sequence[str]) -> bool:
    """Whether the lines have CHAT's headers, or else are all speakers' lines and their dependent tiers."""
    head = [line for line in lines[:500] if line.strip()]
    if any(line.rstrip() in ("@UTF8", "@Begin") for line in head[:10]):
        return head[0].startswith("@")
    has_tab = any(_MAIN_LINE.match(line) and ":\t" in line for line in head)
    return has_tab and all(map(_LINE.match, head))


def _with_one_bullet(said: str) -> str:
    """An utterance with one time bullet for all its own, since the parser keeps only the first.

    A bullet times the words before it. If words follow the last, the utterance's end is not known.
    """
    if not (bullets := list(_BULLET.finditer(said))):
        return said
    start, end = min(int(bullet[1]) for bullet in bullets), max(int(bullet[2]) for bullet in bullets)
    goes_on = any(map(str.isalpha, _NO_WORDS.sub("", said[bullets[-1].end() :])))
    return _BULLET.sub(" ", said).rstrip() + ("" if goes_on else f" \x15{start}_{end}\x15")


def _prepared(entry: str) -> str:
    """An entry is a line with its continuations. The parser writes out repeats, which multiply if nested."""
    if not _MAIN_LINE.match(entry):
        return entry
    speaker, colon, said = entry.partition(":")
    said = _with_one_bullet(_INTERPOSED.sub("", said))
    if math.prod(max(float(times), 1.0) for times in _REPEAT.findall(said)) > _MOST_REPEATS:
        said = _REPEAT.sub(UNCLEAR_MARK, said)
    return speaker + colon + _COLON.sub(_STAND_IN, said)


def chat_tiers(lines: Sequence[str], path: Path) -> TierSet:
    """A tier for each speaker, with what can be heard: repeats and fillers stay, and codes go."""
    import pylangacq

    content = "\n".join(map(_prepared, re.split(r"\n(?=[*%@])", "\n".join(lines))))
    try:
        chat = pylangacq.CHAT.from_strs([content], parallel=False, strict=False, mor_tier=None, gra_tier=None)
        utterances = [(u.participant, u.audible, u.time_marks, u.tiers) for u in chat.utterances()]
    except ValueError:
        raise InputError(f"{path} is not a whole CHAT file. Check it in CLAN, and save it again.") from None
    tiers = TierSet("CHAT", found[1].strip() if (found := _MEDIA.search(content)) else "")
    for place, (speaker, audible, marks, others) in enumerate(utterances):
        if speaker:
            start, end = (marks[0] / 1000, marks[1] / 1000) if marks else (None, None)
            said = _CODE.sub("", _UNHEARD.sub(UNCLEAR_MARK, audible or "")).replace(_STAND_IN, ":")
            tiers.add(speaker, annotation(start, end, said, place), Role.SPEECH)
            for name, text in sorted((others or {}).items()):
                if name.startswith("%"):
                    tiers.add(name, annotation(start, end, text.replace(_STAND_IN, ":"), place), Role.OTHER)
    return tiers
