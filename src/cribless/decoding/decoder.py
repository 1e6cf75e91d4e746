"""Decoding graphs, and the beam search over them."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np
import pywrapfst as fst

from cribless.decoding import beam_kernel
from cribless.decoding.arcs import Tables
from cribless.decoding.ctm import Token
from cribless.decoding.lang import BOUNDARY_LABEL, Lang, read_symbols, write_fst
from cribless.decoding.lattice import Lattice
from cribless.decoding.letters import LETTERS, NO_LETTERS, read_letters
from cribless.decoding.options import SearchOptions
from cribless.decoding.packed import graph_file, read_graph
from cribless.decoding.search import GRAPH_ALONE, BeamSearch, Spoken
from cribless.decoding.topology import expand, graph_labels, label_outputs
from cribless.errors import InputError
from cribless.files import file_signature
from cribless.lm.arpa import UNK
from cribless.lm.pieces import are_pieces
from cribless.text.orthography import Orthography
from cribless.text.textfile import read_table

log = logging.getLogger(__name__)

GRAPH_FILES = ("HCLG.fst", "words.txt", "phones.txt", "lexicon.txt")
_UNITS_IN_A_WORD = 5


def make_graph(lang: Lang, folder: Path) -> None:
    """Compose the units' HMMs with a lang's graph, and write `HCLG.fst` and its tables to `folder`."""
    lang.save_tables(folder)
    write_fst(
        folder / "HCLG.fst", fst.convert(expand(lang.graph, len(lang.units)).arcsort("ilabel"), "const")
    )


def unit_lang(bigram: fst.MutableFst, units: list[str]) -> Lang:
    """The lang of a phone recogniser: each unit is a word of its own."""
    graph = bigram.copy().relabel_pairs(opairs=[(BOUNDARY_LABEL, 0)])
    return Lang(units, units, {unit: [unit] for unit in units[BOUNDARY_LABEL + 1 :]}, graph)


@dataclass(frozen=True)
class Hypothesis:
    """An utterance's best path, as words timed from its start, and its lattice if one was asked for."""

    tokens: list[Token]
    labels: np.ndarray  # The graph's label at each frame.
    lattice: Lattice | None


class _Word(NamedTuple):
    text: str
    units: np.ndarray
    starts: np.ndarray  # Each unit's first frame,
    ends: np.ndarray  # and the one after its last.

    def stretches(self, count: int) -> list[tuple[np.ndarray, int]]:
        """The units in so many even parts, each with its middle frame."""
        parts = np.array_split(np.arange(len(self.units)), count)
        return [(self.units[part], int(self.starts[part[0]] + self.ends[part[-1]]) // 2) for part in parts]


class _Graph(NamedTuple):
    """A folder's graph and its tables, which have been checked against one another."""

    units: list[str]
    words: list[str]
    lexicon: dict[str, str]
    tables: Tables
    highest: int  # Of the input labels.
    letters: np.ndarray

    @classmethod
    def of(cls, folder: Path) -> "_Graph":
        """Read it, unless it is the last that this process read and its files are as they were."""
        files = [graph_file(folder), *(folder / name for name in GRAPH_FILES[1:])]
        signatures = tuple(file.is_file() and file_signature(file) for file in (*files, folder / LETTERS))
        if not all(signatures[:-1]) or not (graph := _last.get(signatures)):
            _last.clear()
            graph = _last[signatures] = cls._read(folder)
        return graph

    @classmethod
    def _read(cls, folder: Path) -> "_Graph":
        units, words = read_symbols(folder / "phones.txt"), read_symbols(folder / "words.txt")
        lexicon, tables = read_table(folder / "lexicon.txt"), read_graph(graph_file(folder))
        if missing := set(words[1:]) - lexicon.keys() - {UNK, units[BOUNDARY_LABEL]}:
            raise InputError(f"{folder / 'lexicon.txt'} lacks the word {min(missing)}. Restore the file.")
        highest = tables.arcs["input"].view(np.uint32).max()
        if highest >= len(graph_labels(len(units)).unit) or tables.arcs["output"].max() >= len(words):
            raise InputError(f"{graph_file(folder)} does not fit the tables beside it. Make them again.")
        return cls(units, words, lexicon, tables, highest, read_letters(folder))


_last: dict[object, _Graph] = {}  # By its files' signatures.


class Decoder:
    """The beam search over the graph in a folder. With `confidences`, each word gets its posterior."""

    def __init__(
        self, folder: Path, options: SearchOptions, tree: np.ndarray | None = None, confidences: bool = False
    ) -> None:
        """`tree` is the acoustic model's context tree, if it has one."""
        if confidences and not options.lattice_beam:
            options = replace(options, lattice_beam=options.confidence_beam)
        self.options, self._confidences, self._folder = options, confidences, folder
        self.units, self._words, self._lexicon, self._graph, highest, ngrams = _Graph.of(folder)
        self.orthography = Orthography.load(folder)
        self._labels, self._columns = graph_labels(len(self.units)), label_outputs(len(self.units), tree)
        if not self._labels.before[highest]:
            cure = f"{folder} is from an older release. Make it again with steps/make_graph.sh."
            if tree is not None:
                raise InputError(f"The model has a context tree, and {cure}")
            if options.lattice_beam:
                log.warning("Giving no lattices or confidences, since %s", cure)
                self.options = replace(options, lattice_beam=0.0)
        self._entering = np.unique(self._columns[self._labels.begins & (self._labels.unit > BOUNDARY_LABEL)])
        # A word may have pronunciations of several lengths, so it ends at its boundary, where one is marked.
        self._marks_words = self._words != self.units and bool(self._labels.before[highest])
        self._in_pieces = are_pieces(self._words)
        is_open = self._words[-1] == UNK and not self._in_pieces
        settings = beam_kernel.Settings(
            float(options.beam),
            options.max_active,
            float(self.options.lattice_beam),
            len(self._words) - 1 if is_open else -1,
            float(options.new_word_penalty),
        )
        letters = GRAPH_ALONE
        if ngrams is not NO_LETTERS and options.letter_weight:
            unit, before, begins = self._labels
            begun = (unit * begins * np.where(before == BOUNDARY_LABEL, -1, 1)).astype(np.int32)
            letters = beam_kernel.Letters(ngrams, begun, float(options.letter_weight))
        self._search = BeamSearch(self._columns, settings, letters)

    def check_units(self, units: list[str], model: Path) -> None:
        """Raise InputError unless the graph has `units`, which are those of the model in that folder."""
        if self.units != units:
            raise InputError(f"{self._folder} and {model} have different units. Use the model's own graph.")

    def decode(self, outputs: np.ndarray, frame_shift: float) -> Hypothesis:
        """Decode one utterance's pseudo-log-likelihoods, (frames, outputs), `frame_shift` seconds apart."""
        options = self.options
        costs = (outputs.max(axis=1, keepdims=True) - outputs) * options.acoustic_scale
        costs[:, self._entering] -= options.deletion_penalty
        path, _, lattice = self._search.run(self._graph, costs)
        return self.hypothesis(path["input"], path["output"], lattice, frame_shift)

    def hypothesis(
        self, labels: np.ndarray, words: np.ndarray, lattice: Lattice | None, frame_shift: float
    ) -> Hypothesis:
        """Time the words of a path through the graph, given its arcs' input and output labels, (arcs,)."""
        labels = labels[labels > 0]
        spoken = list(self._spoken([self._words[word] for word in words if word], labels))
        tokens = [
            Token(word.text, int(word.starts[0]) * frame_shift, int(word.ends[-1]) * frame_shift)
            for word in spoken
        ]
        if lattice and self._confidences:
            found = self._posteriors(lattice, spoken)
            tokens = [replace(token, confidence=value) for token, value in zip(tokens, found, strict=True)]
        return Hypothesis(tokens, labels, lattice)

    def _posteriors(self, lattice: Lattice, spoken: list[_Word]) -> list[float]:
        """Each word's posterior. A phrase with no spaces gets the mean over its word-sized parts."""
        size, scale = len(self.units), self.options.confidence_scale
        if self.orthography.spaces == "words":
            return lattice.confidences(size, scale, [word.stretches(1)[0] for word in spoken])
        parts = [word.stretches(max(1, round(len(word.units) / _UNITS_IN_A_WORD))) for word in spoken]
        found = iter(lattice.confidences(size, scale, chain(*parts), are_whole=False))
        return [fmean(islice(found, len(own))) for own in parts]

    def _spoken(self, words: list[str], labels: np.ndarray) -> Iterator[_Word]:
        """The words of a path, with their units and times.

        Word labels lie anywhere along a determinised path, so times come from counting off its units.
        """
        heard, starts, ends, word_starts = Spoken.along(labels, len(self.units))
        first = 0
        # A graph of pieces writes a word at its boundary, which the last word of a path may lack.
        for word in [*words, *[UNK] * self._in_pieces]:
            if first == len(heard):
                break
            if word == UNK or self._marks_words:
                last = word_starts[np.searchsorted(word_starts, first, "right")]
            else:
                last = min(first + len(self._lexicon[word].split()), len(heard))
            if word == UNK:
                word = self.orthography.written("".join(self.units[unit] for unit in heard[first:last]))
            yield _Word(word, heard[first:last], starts[first:last], ends[first:last])
            first = last
