"""What search needs of a folder of transcripts: every word and alternative, spelt in units, and its file."""

import json
import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, fields
from functools import cache
from pathlib import Path

import numpy as np

from cribless.annotations.tiers import Passage, Transcript
from cribless.decoding.ctm import Token, read_ctm
from cribless.errors import InputError
from cribless.files import atomic, file_digest
from cribless.text.orthography import ORTHOGRAPHY, Orthography

INDEX, _VERSION = ".search.npz", 1
TICKS = 100  # In a second.
LONGEST_PAUSE = 2 * TICKS  # No hit reaches over a longer one. Recordings lie further apart than this.
FIRST_UNIT = 32  # In a spelling, unit n is the character FIRST_UNIT + n, so that strings can be compared.
_UNJUDGED = 0.7  # The confidence of a word that has none.
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Words:
    """Arrays of (words,). Times are in ticks, on one line that has all the recordings one after another."""

    spelling: np.ndarray  # Its place among the index's spellings.
    start: np.ndarray
    end: np.ndarray
    percent: np.ndarray  # A confidence, or an alternative's posterior.

    @classmethod
    def of(cls, tokens: Iterable[tuple[int, Token]], place: Callable[[str], int]) -> "Words":
        """Each token comes with its recording's offset. `place` gives a word's spelling, or -1 for none."""
        rows = [
            (place(t.text), offset + t.start * TICKS, offset + t.end * TICKS, 100 * _confidence(t))
            for offset, t in tokens
        ]
        table = np.array(rows).reshape(-1, 4).round().astype(np.int64)
        return cls(*table[table[:, 0] >= 0].T.copy())

    def __getitem__(self, places: np.ndarray | slice) -> "Words":
        return Words(self.spelling[places], self.start[places], self.end[places], self.percent[places])

    @property
    def middle(self) -> np.ndarray:
        """The time halfway through each."""
        return (self.start + self.end) // 2

    def packed(self) -> np.ndarray:
        """(4, words). A start counts from the one before, and an end from its start, to pack well."""
        steps = np.diff(self.start, prepend=0)
        return np.stack([self.spelling, steps, self.end - self.start, self.percent]).astype("<i4")

    @classmethod
    def unpacked(cls, packed: np.ndarray) -> "Words":
        """The reverse of `packed`."""
        spelling, steps, length, percent = packed
        start = steps.cumsum(dtype=np.int64)
        return cls(spelling, start, start + length, percent)


def _confidence(token: Token) -> float:
    return _UNJUDGED if token.confidence is None else token.confidence


@dataclass(frozen=True)
class Index:
    """`words` are the transcripts' in their order, and `alternatives` are sorted by their middles."""

    orthography: Orthography
    units: list[str]
    spellings: list[str]
    recordings: list[str]
    offsets: list[int]  # Where each recording starts.
    words: Words
    alternatives: Words

    @classmethod
    def of(cls, transcripts: Sequence[Transcript], orthography: Orthography) -> "Index":
        """Index the words of transcripts, and the alternatives that their passages have."""
        units: dict[str, str] = {}
        spellings: dict[str, int] = {}

        @cache
        def place(text: str) -> int:
            spelt = (unit for word in orthography.words(text) for unit in orthography.units(word))
            spelling = "".join(units.setdefault(unit, chr(FIRST_UNIT + len(units))) for unit in spelt)
            return spellings.setdefault(spelling, len(spellings)) if spelling else -1

        offsets = [0]
        for transcript in transcripts:
            seconds = max([transcript.seconds, *(word.end for word in transcript.words)])
            offsets.append(offsets[-1] + round(seconds * TICKS) + 2 * LONGEST_PAUSE)
        passages = [(at, p) for at, t in zip(offsets, transcripts, strict=False) for p in t.passages]
        words = Words.of(((at, word) for at, p in passages for word in p.words), place)
        rivals = Words.of(((at, word) for at, p in passages for word in p.alternatives), place)
        rivals = rivals[np.argsort(rivals.middle, kind="stable")]
        names = [transcript.name for transcript in transcripts]
        return cls(orthography, list(units), list(spellings), names, offsets[:-1], words, rivals)

    def save(self, folder: Path, ctm_digest: str) -> None:
        """Write it in `folder`, with the SHA-256 of the `ctm` that has the same words."""
        header = {field.name: getattr(self, field.name) for field in fields(self) if field.type is not Words}
        header |= {"orthography": asdict(self.orthography), "ctm": ctm_digest}
        with atomic(folder / INDEX) as scratch, scratch.open("wb") as file:
            np.savez_compressed(
                file,
                format_version=_VERSION,
                header=np.frombuffer(json.dumps(header, ensure_ascii=False).encode(), np.uint8),
                words=self.words.packed(),
                alternatives=self.alternatives.packed(),
            )

    @classmethod
    def load(cls, folder: Path) -> tuple["Index", str]:
        """Read what `save` wrote: the index, and the digest of its `ctm`."""
        path = folder / INDEX
        try:
            with np.load(path) as stored:
                if stored["format_version"] > _VERSION:
                    raise InputError(f"{path} has a newer format than this release reads. Update cribless.")
                header = json.loads(stored["header"].tobytes())
                header |= {name: Words.unpacked(stored[name]) for name in ("words", "alternatives")}
            digest, orthography = header.pop("ctm"), Orthography(**header.pop("orthography"))
            return cls(orthography, **header), digest
        except (InputError, PermissionError):
            raise
        except Exception:  # A cut-off archive fails in many ways.
            raise InputError(
                f"{path} is damaged. Delete it to search by near spellings alone, or transcribe again."
            ) from None


def _orthography(out: Path) -> Orthography:
    """That of the model which wrote `out`, from where steps/transcribe.sh and the main job leave it."""
    for folder in (out / ".work/decode", out.resolve().parent / "model"):
        if (folder / ORTHOGRAPHY).is_file():
            return Orthography.load(folder)
    return Orthography(splits_signs=True)


def _from_ctm(out: Path) -> Index:
    if not (out / "ctm").is_file():
        inner = f"Give {out / 'out'}." if (out / "out/ctm").is_file() else ""
        cure = inner or "Give a work directory's out, or a folder that 'cribless transcribe' wrote."
        raise InputError(f"{out} holds no transcripts: it has no file ctm. {cure}")
    transcripts = [
        Transcript(name, "", 0.0, [Passage(0.0, 0.0, "", tuple(words))])
        for name, words in read_ctm(out / "ctm").items()
    ]
    return Index.of(transcripts, _orthography(out))


def open_index(out: Path) -> Index:
    """The index in `out`; or one made from its `ctm`, with a note, if it has none of these transcripts."""
    if not out.is_dir():
        raise InputError(
            f"there is no folder {out}. Give the folder of transcripts first, and then the terms."
        )
    why = "keeps none of the decoder's alternatives"
    if (out / INDEX).exists():
        index, digest = Index.load(out)
        # A run that finds an edited ctm writes ctm-2.
        if not any(path.is_file() and file_digest(path) == digest for path in out.glob("ctm*")):
            index, why = _from_ctm(out), "has another ctm than the one that its alternatives belong to"
    else:
        index = _from_ctm(out)
    if not len(index.words.start):
        log.warning("The transcripts in %s have no words.", out)
    elif not len(index.alternatives.start):
        log.warning("Searching by near spellings alone, since %s %s.", out, why)
    return index
