"""Lang directories: symbol tables, and the graph that reads units and writes words."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import pywrapfst as fst

from cribless.errors import InputError
from cribless.files import atomic, write_lines
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.textfile import read_table, read_transcripts, write_transcripts
from cribless.text.words import BOUNDARY

EPSILON = "<eps>"
BACKOFF = "#0"  # Last in a lang directory's tables, for L and G. It is no word and no unit.
BOUNDARY_LABEL = 1


def unit_table(symbols: Iterable[str]) -> list[str]:
    """Acoustic units, letters or phones, by label: epsilon, the word boundary, then the rest."""
    return [EPSILON, BOUNDARY, *sorted(set(symbols) - {BOUNDARY})]


def labels_of(symbols: Sequence[str]) -> dict[str, int]:
    """Each symbol's label, which is its place in the table."""
    return {symbol: label for label, symbol in enumerate(symbols)}


def write_symbols(path: Path, symbols: Sequence[str]) -> None:
    """Write an OpenFst symbol table, such as `phones.txt`."""
    write_lines(path, (f"{symbol} {label}" for label, symbol in enumerate(symbols)))


def read_symbols(path: Path) -> list[str]:
    """Read a symbol table into a list by label, without the back-off symbol."""
    table = read_table(path)
    if list(table.values()) != [str(label) for label in range(len(table))]:
        raise InputError(f"{path} must number its symbols from 0, in order. Restore it, or make it again.")
    return list(table)[:-1] if list(table)[-1:] == [BACKOFF] else list(table)


def write_fst(path: Path, graph: fst.Fst) -> None:
    """Write a transducer in OpenFst's binary format, atomically."""
    with atomic(path) as scratch:
        scratch.write_bytes(graph.write_to_string())


def read_fst(path: Path) -> fst.MutableFst:
    """Read a transducer in OpenFst's binary format."""
    try:
        return cast(fst.MutableFst, fst.Fst.read_from_string(path.read_bytes()))
    except fst.FstIOError:
        raise InputError(f"{path} is damaged. Delete it, and run its stage again.") from None


@dataclass
class Lang:
    """`graph` reads units and writes words. The word <unk> stands for whatever its units spell."""

    units: list[str]
    words: list[str]
    lexicon: dict[str, list[str]]
    graph: fst.MutableFst
    orthography: Orthography = PLAIN

    def save_tables(self, folder: Path, *extra: str) -> None:
        """Write `phones.txt`, `words.txt`, `lexicon.txt` and the orthography.

        The `extra` symbols end the first two.
        """
        self.orthography.save(folder)
        write_symbols(folder / "phones.txt", [*self.units, *extra])
        write_symbols(folder / "words.txt", [*self.words, *extra])
        write_transcripts(folder / "lexicon.txt", self.lexicon)

    @classmethod
    def load(cls, folder: Path) -> "Lang":
        """Read a lang directory."""
        units, words = read_symbols(folder / "phones.txt"), read_symbols(folder / "words.txt")
        return cls(
            units,
            words,
            read_transcripts(folder / "lexicon.txt"),
            read_fst(folder / "LG.fst"),
            Orthography.load(folder),
        )
