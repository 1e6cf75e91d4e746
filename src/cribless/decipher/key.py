"""A cipher's key: the learned channel with its symbols, as it is stored and applied."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np
import pywrapfst as fst

from cribless.decipher.channel import PAUSE, PAUSE_LABEL, Channel
from cribless.decipher.letter_model import LetterGraph
from cribless.decipher.schedule import word_search
from cribless.decoding.arcs import build_fst
from cribless.decoding.lang import BOUNDARY_LABEL, labels_of
from cribless.decoding.supervision import Supervision
from cribless.errors import InputError
from cribless.files import read_json, write_json
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.textfile import read_transcripts

log = logging.getLogger(__name__)

CHANNEL = "channel.json"
_VERSION = 1
MIN_PHONES = 100
MAX_SYMBOLS = 2000
_LONGEST_PIECE = 500


def phone_table(utterances: Mapping[str, Sequence[str]]) -> list[str]:
    """List the utterances' symbols by label. Label 0, no phone, is the empty string, and 1 is the pause."""
    return ["", PAUSE, *sorted({phone for phones in utterances.values() for phone in phones} - {PAUSE})]


def _pieces(labels: list[int]) -> Iterator[np.ndarray]:
    """The search's memory grows with an utterance's length, so a long one is cut, at a pause if any."""
    start = 0
    while start < len(labels):
        piece = labels[start : start + _LONGEST_PIECE]
        if start + len(piece) < len(labels) and PAUSE_LABEL in piece:
            piece = piece[: len(piece) - piece[::-1].index(PAUSE_LABEL)]
        start += len(piece)
        if trimmed := piece[piece[0] == PAUSE_LABEL : len(piece) - (piece[-1] == PAUSE_LABEL)]:
            yield np.array(trimmed, np.int64)


def encode(utterances: Mapping[str, Sequence[str]], table: Sequence[str]) -> list[tuple[str, np.ndarray]]:
    """Turn utterances into arrays of labels, each with its utterance's name. A long one gives several.

    A run of pauses becomes one pause, and no array begins or ends with one.
    """
    label, encoded = labels_of(table), []
    if unknown := sorted({phone for phones in utterances.values() for phone in phones} - label.keys()):
        log.warning("Passing over symbols that training never saw: %s", " ".join(unknown))
    for name, phones in utterances.items():
        labels: list[int] = []
        for is_pause, run in groupby((label[p] for p in phones if p in label), key=PAUSE_LABEL.__eq__):
            labels += [PAUSE_LABEL] if is_pause else run
        encoded += [(name, piece) for piece in _pieces(labels)]
    return encoded


@dataclass(frozen=True)
class Key:
    """A channel, with the letters that its rows stand for and the phones that its columns do."""

    letters: list[str]
    phones: list[str]
    channel: Channel

    def save(self, folder: Path) -> None:
        """Write it as `channel.json` in `folder`."""
        tables = {"lexical": self.channel.lexical.tolist(), "insertion": self.channel.insertion}
        write_json(folder / CHANNEL, _VERSION, {"letters": self.letters, "phones": self.phones, **tables})

    @classmethod
    def load(cls, folder: Path) -> "Key":
        """Read the `channel.json` of `folder`."""
        stored = read_json(folder / CHANNEL, _VERSION)
        return cls(
            stored["letters"], stored["phones"], Channel(np.array(stored["lexical"]), stored["insertion"])
        )

    def scaled(self, scale: float) -> "Key":
        """A key for searching, whose lexical costs count `scale` times. Its rows no longer sum to 1."""
        return replace(self, channel=replace(self.channel, lexical=self.channel.lexical**scale))

    def apply(
        self,
        words: LetterGraph,
        utterances: Mapping[str, Sequence[str]],
        threads: int,
        orthography: Orthography = PLAIN,
        is_quick: bool = False,
    ) -> dict[str, list[str]]:
        """Decipher each utterance's phones into its likeliest words under the word model."""
        pieces = encode(utterances, self.phones)
        paths = word_search(words, threads, is_quick).best_letters(
            self.channel, [labels for _, labels in pieces]
        )
        spelling = [" " if label == BOUNDARY_LABEL else letter for label, letter in enumerate(self.letters)]
        texts: dict[str, list[str]] = {name: [] for name in utterances}
        for (name, _), path in zip(pieces, paths, strict=True):
            # What follows the last boundary is a word cut short.
            spelt = "".join(spelling[label] for label in path).rpartition(" ")[0]
            texts[name] += map(orthography.written, spelt.split())
        return texts

    def start_for(self, letters: Sequence[str], phones: Sequence[str]) -> Channel:
        """The channel for other tables of letters and phones, by name. A new symbol gets an even share."""
        row, column = labels_of(self.letters), labels_of(self.phones)
        if not column.keys() & set(phones[PAUSE_LABEL + 1 :]):
            raise InputError("the start names none of the symbols. Make it with the same phone recogniser.")
        padded = np.pad(self.channel.lexical, (0, 1), constant_values=1 / len(phones))
        table = padded[np.ix_([row.get(y, -1) for y in letters], [column.get(x, -1) for x in phones])]
        return replace(Channel.from_counts(table), insertion=self.channel.insertion)

    def unit_channel(self, units: Sequence[str]) -> np.ndarray:
        """P(a phone recogniser's unit | letter), (letters, units) without label 0, as a model holds it.

        Deletions are left out, since every letter must take a frame. The word boundary maps to silence.
        """
        table = np.zeros((len(self.letters), len(units)))
        label = labels_of(self.phones)
        for column, unit in enumerate(units):
            if unit in label and unit != PAUSE:
                table[:, column] = self.channel.lexical[:, label[unit]]
        table[BOUNDARY_LABEL, BOUNDARY_LABEL] = 1.0
        table = table[1:, 1:]
        return table / table.sum(axis=1, keepdims=True)


def read_phones(path: Path) -> dict[str, list[str]]:
    """Read a Kaldi text file of symbols to decipher, and check it against the limits."""
    utterances = read_transcripts(path)
    heard = [phone for phones in utterances.values() for phone in phones if phone != PAUSE]
    if len(heard) < MIN_PHONES:
        raise InputError(
            f"{path} has {len(heard)} symbols, and at least {MIN_PHONES} are needed. Give more speech, "
            "as lines of an utterance's name and then its symbols, with spaces between."
        )
    if len(set(heard)) > MAX_SYMBOLS:
        raise InputError(
            f"{path} has {len(set(heard))} different symbols; the limit is {MAX_SYMBOLS}. Merge some."
        )
    return utterances


def _acceptor(edges: np.ndarray, passing: np.ndarray, stopping: np.ndarray, beam: float) -> fst.MutableFst:
    """The edges with a posterior of at least exp(-beam). Each has its share of what leaves its node."""
    is_kept = passing >= math.exp(-beam)
    edges, passing = edges[is_kept], passing[is_kept]
    nodes, ends = np.unique(np.concatenate([[0], edges["source"], edges["target"]]), return_inverse=True)
    source, target = ends[1:].reshape(2, -1)
    total = np.maximum(stopping[nodes] + np.bincount(source, passing, len(nodes)), 1e-300)
    with np.errstate(divide="ignore"):
        cost, final = -np.log(passing / total[source]), -np.log(stopping[nodes] / total)
    rows = np.column_stack([source, edges["letter"], edges["letter"], cost, target])
    return build_fst(0, rows, final, "log").connect()


def decipher_lattices(
    key: Key, words: LetterGraph, utterances: Mapping[str, Sequence[str]], beam: float
) -> Supervision:
    """The likely letters of each utterance under the word model, weighted by their posteriors.

    `beam` is in nats. An utterance with no path gets no lattice.
    """
    search, joined = word_search(words, 1), dict[str, fst.MutableFst]()
    for name, phones in encode(utterances, key.phones):
        found, width = search.posteriors(key.channel, phones), beam
        if not found[2].any():
            continue
        # Where the paths are very many, no single one may stay within the beam.
        while not (piece := _acceptor(*found, width)).num_states():
            width += 1.0
        joined[name] = joined[name].concat(piece) if name in joined else piece
    # Summing is done, and archives hold standard arcs.
    return Supervision(
        key.letters, {name: fst.arcmap(own.rmepsilon(), map_type="to_std") for name, own in joined.items()}
    )
