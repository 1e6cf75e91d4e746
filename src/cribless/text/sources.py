"""The record of how a text was read, which the check before training shows."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from itertools import chain
from pathlib import Path

from cribless.files import read_record, write_json
from cribless.text.collection import Collection
from cribless.text.formats.account import account

_FILE, _VERSION = "sources.json", 1
_COMMONEST = 10


@dataclass(frozen=True)
class TextSources:
    """The formats that a text came in, the files that were not read and why, and its commonest words."""

    formats: list[str] = field(default_factory=list)
    unread: dict[str, str] = field(default_factory=dict)
    commonest: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, collection: Collection, sentences: Iterable[Sequence[str]]) -> "TextSources":
        """The record of what `collection` has read, which became these sentences of words."""
        counts = Counter(chain.from_iterable(sentences)).most_common(_COMMONEST)
        return cls(list(account(collection.taken)), dict(collection.unread), [word for word, _ in counts])

    def save(self, folder: Path) -> None:
        """Write it as `sources.json` in `folder`."""
        write_json(folder / _FILE, _VERSION, asdict(self))

    @classmethod
    def load(cls, folder: Path) -> "TextSources":
        """Read the `sources.json` of `folder`. A folder from an earlier release has none."""
        return read_record(cls, folder / _FILE, _VERSION) if (folder / _FILE).exists() else cls()
