"""Choosing the tiers that hold what was said, and not a translation, glosses or notes."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from cribless.errors import InputError
from cribless.text.formats.document import Taken, first_line
from cribless.text.formats.notes import UNCLEAR_MARK
from cribless.text.formats.picker import Picker
from cribless.text.formats.roles import are_labels, is_phonetic, is_plain, role_of, speaker_of
from cribless.text.formats.tiers import Declared, Interval, Role, TierSet

_WORD_PAUSE, _LONGEST = 0.3, 15.0  # Seconds, for making utterances of a tier of words.
_SILENCES = {"sil", "sp", "<sil>", "<eps>", "<p:>", "<p>", "#", "_"}  # As forced aligners write them.
_UNKNOWN_WORDS = {"spn", "<unk>", "<usb>"}


@dataclass(frozen=True)
class Speech:
    """The utterances of each chosen tier. If there are none, `why_none` gives the reason."""

    tiers: dict[str, list[Interval]] = field(default_factory=dict)
    taken: Taken = Taken("")
    why_none: str = ""


def _utterances_of(words: Sequence[Interval]) -> list[Interval]:
    joined: list[Interval] = []
    for word in words:
        if word.text.strip().lower() in _SILENCES:
            continue
        text = UNCLEAR_MARK if word.text.strip().lower() in _UNKNOWN_WORDS else word.text
        if joined and word.start - joined[-1].end < _WORD_PAUSE and word.end - joined[-1].start < _LONGEST:
            joined[-1] = type(word)(joined[-1].start, word.end, f"{joined[-1].text} {text}")
        else:
            joined.append(type(word)(word.start, word.end, text))
    return joined


def _share_within(some: Sequence[Interval], others: Sequence[Interval]) -> float:
    """The share of some intervals whose middle lies in one of the others."""
    spans = sorted((other.start, other.end) for other in others)
    middles = [(interval.start + interval.end) / 2 for interval in some]
    places = [bisect_right(spans, middle, key=lambda span: span[0]) for middle in middles]
    return sum(p > 0 and middle <= spans[p - 1][1] for p, middle in zip(places, middles, strict=True)) / len(
        some
    )


class _Chooser:
    def __init__(self, tiers: TierSet) -> None:
        self._tiers = tiers
        self.declared = {name: Declared() for name in tiers} | tiers.declared
        self.roles = {name: self._role(name, declared) for name, declared in self.declared.items()}

    def _role(self, name: str, declared: Declared) -> Role:
        if declared.role is not None:
            return declared.role
        role, texts = role_of(name, declared.type), [interval.text for interval in self._tiers.get(name, [])]
        # A tier named "utterance" may hold only references, with the speech on a tier below it.
        below = (other for other, theirs in self.declared.items() if theirs.parent == name)
        is_doubted = role == Role.UNKNOWN or any(role_of(other) <= Role.WORDS for other in below)
        return Role.OTHER if is_doubted and len(self._tiers) > 1 and texts and are_labels(texts) else role

    def having(self, *roles: Role) -> list[str]:
        """The tiers with text that have one of these roles, the likeliest first."""
        names = [name for name in self._tiers if self.roles[name] in roles]
        depth = {name: len(list(self._ancestors(name))) for name in names}
        return sorted(names, key=lambda n: (is_phonetic(n), self.roles[n], not is_plain(n), depth[n]))

    def _ancestors(self, name: str) -> Iterator[str]:
        seen = {name}
        while (name := self.declared[name].parent) in self.declared and name not in seen:
            seen.add(name)
            yield name

    def _repeats(self, name: str, other: str) -> bool:
        """Whether two tiers cover the same speech, as a spelling and its phonetic form do."""
        if other in self._ancestors(name) or name in self._ancestors(other):
            return True
        if speaker_of(name) != speaker_of(other) or self.declared[name].role is not None:
            return False
        own, theirs = self._tiers[name], self._tiers[other]
        spans = {(interval.start, interval.end) for interval in theirs}
        if sum((interval.start, interval.end) in spans for interval in own) > 0.8 * len(own):
            return True
        return min(_share_within(own, theirs), _share_within(theirs, own)) > 0.6

    def _once_each(self, names: list[str]) -> list[str]:
        kept: list[str] = []
        for name in names:
            if not any(self._repeats(name, other) for other in kept):
                kept.append(name)
        return kept

    def unnamed_parents(self, name: str) -> list[str]:
        """The tiers above this one that may be the speech themselves, of which it may be a translation."""
        above = [other for other in self._ancestors(name) if self.roles[other] == Role.UNKNOWN]
        return [] if self.roles[name] in (Role.SPEECH, Role.WORDS) else above

    def usual(self) -> list[str]:
        """The tiers whose names say that they are the speech: of sentences if there are any, or of words."""
        sentences = self._once_each(self.having(Role.SPEECH, Role.TEXT))
        if any(other in self._tiers for name in sentences for other in self.unnamed_parents(name)):
            return []
        return sentences or self._once_each(self.having(Role.WORDS))


def choose_speech(tiers: TierSet, picker: Picker, path: Path) -> Speech:
    """The tiers that `picker` names, or else those that their names or their format mark as the speech.

    Raises InputError, with the choices, if the file leaves it in doubt.
    """
    chooser = _Chooser(tiers)
    names = picker.pick(list(chooser.declared)) or chooser.usual()
    if not names:
        unknown = [name for name in tiers if chooser.roles[name] == Role.UNKNOWN]
        unknown.sort(key=lambda name: (is_phonetic(name), not any(" " in i.text for i in tiers[name])))
        likely = unknown + chooser.having(Role.SPEECH, Role.TEXT)
        names = [n for n, role in chooser.roles.items() if role <= Role.TEXT and n not in tiers]
        samples = {name: first_line(interval.text for interval in tier) for name, tier in tiers.items()}
        if picker.patterns and tiers and not names:
            return Speech(why_none=f"it has no tier that {picker.option} names")
        # A lone tier is the speech, unless it hangs from one that may be, or a usual tier stands empty.
        parents = [chooser.declared[name].parent for name in likely]
        if len(likely) == 1 and not names and chooser.roles.get(parents[0], Role.OTHER) == Role.OTHER:
            names = likely
        elif any(parent not in names for parent in parents):
            raise InputError(picker.question(path, "tier", samples, likely))
    chosen = {
        name: _utterances_of(tiers[name]) if chooser.roles[name] == Role.WORDS else tiers[name]
        for name in tiers
        if name in names
    }
    sample = first_line(interval.text for tier in chosen.values() for interval in tier)
    taken = Taken(tiers.format, "tier", list(chosen), [name for name in tiers if name not in chosen], sample)
    if any(chosen.values()):
        return Speech(chosen, taken)
    if names or not tiers:
        return Speech({}, taken, f"its tier {first_line(names)} is empty" if names else "it has no text")
    return Speech({}, taken, f"none of its tiers looks like speech; if one is, name it with {picker.option}")
