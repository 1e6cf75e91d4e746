"""A user's choice of tiers or columns by name, and the messages that ask for one."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from cribless.errors import InputError
from cribless.text.formats.document import listed, shown
from cribless.text.formats.roles import role_of
from cribless.text.formats.tiers import Role

_SAMPLES = 6


class Picker:
    """The patterns of one option, such as `--tier 'tx@*,Ben'`. It remembers which of them have matched."""

    def __init__(self, option: str, wanted: str = "") -> None:
        self.option = option
        self.patterns = [pattern.strip() for pattern in wanted.split(",") if pattern.strip()]
        self._matched: set[str] = set()
        self._seen: dict[str, None] = {}

    def pick(self, names: Sequence[str]) -> list[str]:
        """The names that a pattern matches, in their order. Case counts only where it tells two apart.

        A wildcard takes translations, glosses and notes only if it matches nothing else.
        """
        self._seen |= dict.fromkeys(names)
        picked: set[str] = set()
        for pattern in self.patterns:
            found = [name for name in names if name == pattern or fnmatchcase(name, pattern)] or [
                name for name in names if fnmatchcase(name.casefold(), pattern.casefold())
            ]
            picked.update([name for name in found if role_of(name) != Role.OTHER] or found)
            if found:
                self._matched.add(pattern)
        return [name for name in names if name in picked]

    def check(self, where: str) -> None:
        """Refuse a pattern that has matched nothing in any file."""
        if unmatched := [pattern for pattern in self.patterns if pattern not in self._matched]:
            cure = f"Choose among {listed(self._seen, 40)}" if self._seen else "There is nothing to choose"
            raise InputError(
                f"{self.option} '{shown(unmatched[0])}' matches nothing in {where}. {cure}"
                + ("." if self._seen else ", so leave the option out.")
            )

    def question(self, path: Path, unit: str, samples: Mapping[str, str], likely: Sequence[str]) -> str:
        """The message that lists a file's tiers or columns, and suggests the first of the likely ones."""
        order = dict.fromkeys([*likely, *samples])
        held = "; ".join(f"{shown(name)} holds '{samples[name]}'" for name in list(order)[:_SAMPLES])
        ask = f"None looks like your language's own text. If one is, name it with {self.option}"
        if likely:
            example = f"{self.option} '{_as_pattern(likely[0])}'"
            ask = f"Name those in your language, with commas between, as in {example}"
        return f"{path} has the {unit}s {listed(samples, 40)}. {held}. {ask}."


def _as_pattern(name: str) -> str:
    """A pattern for the name that is safe inside single quotes in a shell."""
    return "".join(c if c.isprintable() and c not in "',[" else "?" for c in name)
