"""The batches of recordings in an output folder. They are stored, so that a later run can add to them."""

import csv
import json
import re
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from itertools import chain, count
from pathlib import Path
from typing import Any

from cribless.alignment.omissions import NOT_READ, UNALIGNED, Omission
from cribless.annotations.elan import read_elan
from cribless.annotations.ledger import Ledger
from cribless.annotations.tiers import Interval, Passage, Transcript
from cribless.data.names import file_stem
from cribless.data.wav_scp import is_command
from cribless.decoding.ctm import Token, read_ctm
from cribless.errors import InputError
from cribless.files import read_json, write_lines
from cribless.jobs.digests import recording_identity
from cribless.spotting.index import FIRST_UNIT, INDEX, TICKS, Index
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.textfile import read_lines, read_table

BATCHES, _VERSION = ".batches.json", 1
_SOME_COMMAND = "|"  # Stands for a stored command, since none is ever run from an output folder.
_SAME_SECONDS = 0.05  # Two releases may differ so much on a recording's length.


@dataclass(frozen=True)
class Batch:
    """What one run wrote about its recordings."""

    transcripts: list[Transcript]
    orthography: Orthography = PLAIN
    skipped: dict[str, str] = field(default_factory=dict)  # Names with their reasons, as in the files.
    damaged: dict[str, str] = field(default_factory=dict)
    verdict: list[str] = field(default_factory=list)
    estimate: str = ""
    is_aligned: bool = False  # The words are a person's. The next two are then what was passed over.
    omissions: list[Omission] = field(default_factory=list)
    unread: list[tuple[str, str]] = field(default_factory=list)
    identities: dict[str, str] = field(default_factory=dict)  # Of each recording, when it was read.

    def text_line(self, transcript: Transcript) -> str:
        """A line of `text`. An alignment's utterances have notes and punctuation that its words lack."""
        parts: Sequence[Passage | Token] = transcript.passages if self.is_aligned else transcript.words
        return f"{transcript.name} {self.orthography.line(part.text for part in parts)}".rstrip(" ")

    def renamed(self, names: Mapping[str, str]) -> "Batch":
        """The same batch, with new names for some of its recordings."""

        def keyed(table: Mapping[str, str]) -> dict[str, str]:
            return {names.get(name, name): value for name, value in table.items()}

        return replace(
            self,
            transcripts=[replace(t, name=names.get(t.name, t.name)) for t in self.transcripts],
            skipped=keyed(self.skipped),
            damaged=keyed(self.damaged),
            omissions=[o._replace(recording=names.get(o.recording, o.recording)) for o in self.omissions],
            identities=keyed(self.identities),
        )

    def without(self, names: Container[str]) -> "Batch":
        """The same batch, less all that it says of these recordings."""

        def kept(table: Mapping[str, str]) -> dict[str, str]:
            return {name: value for name, value in table.items() if name not in names}

        return replace(
            self,
            transcripts=[t for t in self.transcripts if t.name not in names],
            skipped=kept(self.skipped),
            damaged=kept(self.damaged),
            omissions=[o for o in self.omissions if o.recording not in names],
            identities=kept(self.identities),
        )


def added(
    earlier: Sequence[Batch], batch: Batch, by_path: bool = False
) -> tuple[list[Batch], dict[str, str]]:
    """All the batches once `batch` has joined as the last; and the new names of those of its recordings.

    A recording takes the place of an earlier one of its name only if it has the same content, and both
    were transcribed or both aligned. Otherwise it gets a number, as in `story-2`. A recorder's card has the
    same paths day after day, so the same path is enough only with `by_path`.
    """
    batch = replace(batch, identities={t.name: recording_identity(t.source) for t in batch.transcripts})
    if batch.is_aligned:  # A recording that got no text this time keeps its earlier results.
        known = {identity for old in earlier for identity in old.identities.values()}
        given = {t.name for t in batch.transcripts if t.passages} | {
            o.recording for o in batch.omissions if o.text
        }
        batch = batch.without({n for n, identity in batch.identities.items() if identity in known} - given)
    before = {t.name: (t, old) for old in earlier for t in old.transcripts}

    def fits(name: str, new: Transcript) -> bool:
        if name != new.name and name in batch.identities:
            return False
        if name not in before:
            return True
        was, old = before[name]
        # A release that stored no identities leaves only the length, and what is at the path by now.
        is_same = old.identities.get(name, "") in ("", batch.identities[new.name])
        is_same &= abs(was.seconds - new.seconds) <= _SAME_SECONDS
        return old.is_aligned == batch.is_aligned and (is_same or (by_path and was.source == new.source))

    names = {}
    for t in batch.transcripts:
        name = next(name for name in chain([t.name], (f"{t.name}-{n}" for n in count(2))) if fits(name, t))
        if name != t.name:
            names[t.name] = name
    batch = batch.renamed(names)
    rest = (old.without(batch.identities.keys()) for old in earlier)
    return [*(old for old in rest if old.transcripts), batch], names


def _rows(items: Sequence[Token | Interval]) -> list[list[Any]]:
    return [list(vars(item).values()) for item in items]


def _stored(batch: Batch) -> dict[str, Any]:
    def passage(p: Passage) -> list[Any]:
        return [p.start, p.end, p.text, p.corrected, _rows(p.words), _rows(p.alternatives), _rows(p.letters)]

    transcripts = [[t.name, t.source, t.seconds, list(map(passage, t.passages))] for t in batch.transcripts]
    return vars(batch) | {"transcripts": transcripts, "orthography": asdict(batch.orthography)}


def _restored(stored: dict[str, Any]) -> Batch:
    def passage(start: float, end: float, text: str, corrected: bool, *rows: list[Any]) -> Passage:
        words, rivals = (tuple(Token(*row) for row in own) for own in rows[:2])
        return Passage(start, end, text, words, corrected, rivals, tuple(Interval(*row) for row in rows[2]))

    transcripts = [
        Transcript(name, _SOME_COMMAND if is_command(source) else source, seconds, [passage(*p) for p in own])
        for name, source, seconds, own in stored.pop("transcripts")
    ]
    orthography = Orthography(**stored.pop("orthography"))
    omissions = [Omission(*row) for row in stored.pop("omissions")]
    return Batch(transcripts, orthography, omissions=omissions, **stored)


def save_batches(folder: Path, batches: Sequence[Batch]) -> None:
    """Write `.batches.json` in `folder`."""
    content = {"format_version": _VERSION, "batches": list(map(_stored, batches))}
    write_lines(folder / BATCHES, [json.dumps(content, ensure_ascii=False, separators=(",", ":"))])


def load_batches(folder: Path) -> list[Batch]:
    """The batches in an output folder, the oldest first, whichever release wrote them."""
    ledger = Ledger.load(folder)
    if not any((folder / name).exists() for name in ledger.files):  # `rm -r out/*` leaves the hidden files.
        return []
    if not (folder / BATCHES).exists():
        return list(_from_files(folder, ledger))
    try:
        return list(map(_restored, read_json(folder / BATCHES, _VERSION)["batches"]))
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{folder / BATCHES} is damaged. Restore it, or choose another folder.") from None


def _indexed_alternatives(index: Index) -> dict[str, list[Token]]:
    found, rivals = defaultdict(list), index.alternatives
    texts = [
        index.orthography.written("".join(index.units[ord(unit) - FIRST_UNIT] for unit in spelling))
        for spelling in index.spellings
    ]
    ends = [*rivals.middle.searchsorted(index.offsets[1:]), len(rivals.start)]
    for name, offset, first, last in zip(index.recordings, index.offsets, [0, *ends], ends, strict=False):
        own = rivals[slice(first, last)]
        for spelling, start, end, percent in zip(*(row.tolist() for row in vars(own).values()), strict=True):
            times = (start - offset) / TICKS, (end - offset) / TICKS
            found[name].append(Token(texts[spelling], *times, percent / 100))
    return found


def _within(tokens: Sequence[Token], passages: Sequence[Passage]) -> list[tuple[Token, ...]]:
    """Each passage's tokens. One that lies in two goes to that whose text has it."""
    shares: list[list[Token]] = [[] for _ in passages]
    for token in tokens:
        middle = (token.start + token.end) / 2
        if holding := [n for n, p in enumerate(passages) if p.start <= middle <= p.end]:
            shares[max(holding, key=lambda n: token.text in passages[n].text)].append(token)
    return list(map(tuple, shares))


def _from_files(folder: Path, ledger: Ledger) -> Iterator[Batch]:
    """The batch of a release that stored none, put together from the files that it wrote."""

    def latest(name: str) -> Path | None:
        """The newest version of a file that is as a run wrote it; or else the edited one."""
        top, *rest = Path(name).parts
        places = (f"{Path(top).stem}-{number}{Path(top).suffix}" for number in range(9, 1, -1))
        paths = [path for place in (*places, top) if (path := folder.joinpath(place, *rest)).is_file()]
        return next((path for path in paths if ledger.wrote(path)), paths[-1] if paths else None)

    def lines(name: str) -> list[str]:
        return read_lines(path) if (path := latest(name)) else []

    def table(name: str) -> dict[str, str]:
        return read_table(path) if (path := latest(name)) else {}

    if not ledger.transcripts or not (ctm := latest("ctm")):
        return
    index = Index.load(folder)[0] if (folder / INDEX).exists() else None
    words, rivals = read_ctm(ctm), _indexed_alternatives(index) if index else {}
    transcripts, is_aligned = [], latest(UNALIGNED) is not None
    for name in index.recordings if index else sorted(words):
        said, source = words.get(name, []), _SOME_COMMAND
        heard = " ".join(word.text for word in said)
        versions = ledger.versions(name) or [[]]
        bare = next((v for v in versions[::-1] if " ".join(p.text for p in v) == heard), versions[-1])
        shares = zip(bare, _within(said, bare), _within(rivals.get(name, []), bare), strict=True)
        passages = [replace(p, words=own, alternatives=others) for p, own, others in shares]
        if elan := latest(f"elan/{file_stem(name)}.eaf"):
            with suppress(InputError):
                source = next(iter(read_elan(elan))).removeprefix("file://") or source
        seconds = max((p.end for p in bare), default=0.0)
        if stated := re.search(
            r"xmax = (\d+\.?\d*)", " ".join(lines(f"textgrid/{file_stem(name)}.TextGrid"))
        ):
            seconds = float(stated[1])
        transcripts.append(Transcript(name, source, seconds, passages))
    rows = [row for row in csv.reader(lines(UNALIGNED)[1:], delimiter="\t") if len(row) == 5]
    yield Batch(
        transcripts,
        index.orthography if index else PLAIN,
        table("skipped"),
        table("damaged"),
        lines("verdict"),
        is_aligned=is_aligned,
        omissions=[
            Omission(n, float(a), float(b), why, text) for n, a, b, why, text in rows if why != NOT_READ
        ],
        unread=[
            (text.partition(": ")[0], text.partition(": ")[2]) for *_, why, text in rows if why == NOT_READ
        ],
        identities={t.name: recording_identity(t.source) for t in transcripts if t.source != _SOME_COMMAND},
    )
