"""Decoding graphs, and Kaldi's beam search over them."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path

import kaldi_decoder
import kaldifst
import numpy as np
import pywrapfst as fst

from cribless.data.textfile import read_options, read_transcripts
from cribless.decoding.lang import BOUNDARY_LABEL, Lang, read_symbols, write_fst
from cribless.decoding.topology import expand, units_of
from cribless.errors import InputError

GRAPH_FILES = ("HCLG.fst", "words.txt", "phones.txt", "lexicon.txt")


@dataclass(frozen=True)
class SearchOptions:
    acoustic_scale: float = 1.0
    deletion_penalty: float = 0.0  # Taken off a path's cost for each unit that it holds.
    beam: float = 14.0
    max_active: int = 3000

    @classmethod
    def read(cls, path: Path) -> "SearchOptions":
        """From a file like conf/decode.conf."""
        values = asdict(cls())
        for number, name, text in read_options(path):
            key = name.replace("-", "_")
            try:
                values[key] = type(values[key])(text)
                if not math.isfinite(values[key]) or (key != "deletion_penalty" and values[key] <= 0):
                    raise ValueError
            except (KeyError, ValueError):
                names = ", ".join(f"--{known}".replace("_", "-") for known in values)
                raise InputError(
                    f"{path}, line {number}: write --name=number, with one of {names}."
                ) from None
        return cls(**values)


@dataclass(frozen=True)
class Token:
    """A word, or a phone, with its times in seconds."""

    text: str
    start: float
    end: float


def make_graph(lang: Lang, folder: Path) -> None:
    lang.save_tables(folder)
    write_fst(folder / "HCLG.fst", fst.convert(expand(lang.graph, len(lang.units)), "const"))


def unit_lang(bigram: fst.MutableFst, units: list[str]) -> Lang:
    """The lang of a phone recogniser: each unit is a word of its own."""
    graph = bigram.copy().relabel_pairs(opairs=[(BOUNDARY_LABEL, 0)])
    return Lang(units, units, {unit: [unit] for unit in units[BOUNDARY_LABEL + 1 :]}, graph)


class Decoder:
    def __init__(self, folder: Path, options: SearchOptions) -> None:
        self.options = options
        self.units, self._words = read_symbols(folder / "phones.txt"), read_symbols(folder / "words.txt")
        self._lexicon = read_transcripts(folder / "lexicon.txt")
        self._graph = kaldifst.StdConstFst.read(str(folder / "HCLG.fst"))
        if self._graph is None:
            raise InputError(f"{folder / 'HCLG.fst'} is missing or damaged. Restore it, or make it again.")

    def decode(self, outputs: np.ndarray, frame_shift: float) -> list[Token]:
        """The best path for the network's outputs, (frames, outputs)."""
        scores = (outputs - outputs.max(axis=1, keepdims=True)) * self.options.acoustic_scale
        scores[:, 2 * BOUNDARY_LABEL :: 2] += self.options.deletion_penalty
        limits = kaldi_decoder.FasterDecoderOptions(
            self.options.beam, self.options.max_active, min_active=min(20, self.options.max_active - 1)
        )
        search = kaldi_decoder.FasterDecoder(self._graph, limits)
        search.decode(kaldi_decoder.DecodableCtc(scores))
        _, path = search.get_best_path()
        _, labels, words, _ = kaldifst.get_linear_symbol_sequence(path)
        return self._timed([self._words[word] for word in words], np.array(labels, int), frame_shift)

    def _timed(self, words: list[str], labels: np.ndarray, frame_shift: float) -> list[Token]:
        """Word labels lie anywhere along a determinised path, so times come from counting off its units."""
        units, begins = units_of(labels)
        edges = np.append(np.flatnonzero(begins), len(labels))
        spoken = units[edges[:-1]] != BOUNDARY_LABEL
        starts, ends = edges[:-1][spoken] * frame_shift, edges[1:][spoken] * frame_shift
        tokens, first = [], 0
        for word in words:
            last = min(first + len(self._lexicon[word]), len(starts))  # The audio may stop inside a word.
            tokens.append(Token(word, float(starts[first]), float(ends[last - 1])))
            first = last
        return tokens
