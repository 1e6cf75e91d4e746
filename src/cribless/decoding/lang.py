"""Lang directories: the lexicon L, the grammar G, and their composition."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import pywrapfst as fst

from cribless.data.textfile import read_table, read_transcripts, write_transcripts
from cribless.data.words import BOUNDARY, letters
from cribless.errors import InputError
from cribless.files import atomic, write_lines
from cribless.lm.arpa import BOS, EOS, Ngram, NgramModel

EPSILON = "<eps>"
BACKOFF = "#0"  # Last in a lang directory's tables, for L and G. It is no word and no unit.
BOUNDARY_LABEL = 1
_LN_10 = math.log(10)


def unit_table(symbols: Iterable[str]) -> list[str]:
    """Acoustic units, letters or phones, by label: epsilon, the word boundary, then the rest."""
    return [EPSILON, BOUNDARY, *sorted(set(symbols) - {BOUNDARY})]


def labels_of(symbols: Sequence[str]) -> dict[str, int]:
    return {symbol: label for label, symbol in enumerate(symbols)}


def write_symbols(path: Path, symbols: Sequence[str]) -> None:
    write_lines(path, (f"{symbol} {label}" for label, symbol in enumerate(symbols)))


def read_symbols(path: Path) -> list[str]:
    table = read_table(path)
    if list(table.values()) != [str(label) for label in range(len(table))]:
        raise InputError(f"{path} must number its symbols from 0, in order. Restore it, or make it again.")
    return list(table)[:-1] if list(table)[-1:] == [BACKOFF] else list(table)


def write_fst(path: Path, graph: fst.Fst) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(graph.write_to_string())


def read_fst(path: Path) -> fst.MutableFst:
    try:
        return cast(fst.MutableFst, fst.Fst.read_from_string(path.read_bytes()))
    except fst.FstIOError:
        raise InputError(f"{path} is damaged. Delete it, and run its stage again.") from None


def grammar_fst(model: NgramModel, words: Sequence[str]) -> fst.MutableFst:
    """G: a state for each history. Back-off arcs read BACKOFF, the label `len(words)`."""
    label = labels_of(words)
    state = {history: number for number, history in enumerate(model.histories())}

    def enter(history: Ngram) -> tuple[int, float]:
        """The state of the longest suffix that has one, and the back-off weight on the way down."""
        log_prob = 0.0
        while history not in state:
            log_prob += model.backoffs.get(history, 0.0)
            history = history[1:]
        return state[history], log_prob

    graph = fst.VectorFst()
    graph.add_states(len(state))
    graph.set_start(enter((BOS,))[0])
    for table in model.log_probs:
        for ngram, log_prob in table.items():
            source = state[ngram[:-1]]
            if ngram[-1] == EOS:
                graph.set_final(source, -log_prob * _LN_10)
            elif word := label.get(ngram[-1]):
                target, extra = enter(ngram)
                graph.add_arc(source, fst.Arc(word, word, -(log_prob + extra) * _LN_10, target))
    for history, source in state.items():
        if history:
            target, extra = enter(history[1:])
            cost = -(model.backoffs.get(history, 0.0) + extra) * _LN_10
            graph.add_arc(source, fst.Arc(len(words), 0, cost, target))
    return graph.connect().arcsort("ilabel")


def lexicon_fst(
    lexicon: Mapping[str, Sequence[str]], units: Sequence[str], words: Sequence[str]
) -> fst.MutableFst:
    """L: a word's units and then a boundary, which also keeps a word apart from those it is a prefix of."""
    label, free = labels_of(units), fst.Weight.one("tropical")
    graph = fst.VectorFst()
    loop = graph.add_state()
    graph.set_start(loop).set_final(loop)
    graph.add_arc(loop, fst.Arc(len(units), len(words), free, loop))  # Lets back-off through.
    for number, word in enumerate(words[1:], 1):
        here = loop
        for unit in lexicon[word]:
            target = graph.add_state()
            graph.add_arc(here, fst.Arc(label[unit], number if here == loop else 0, free, target))
            here = target
        graph.add_arc(here, fst.Arc(BOUNDARY_LABEL, 0, free, loop))
    return graph.arcsort("olabel")


@dataclass
class Lang:
    """`graph` reads units and writes words. It is deterministic but for its back-off epsilons."""

    units: list[str]
    words: list[str]
    lexicon: dict[str, list[str]]
    graph: fst.MutableFst

    def save_tables(self, folder: Path, *extra: str) -> None:
        write_symbols(folder / "phones.txt", [*self.units, *extra])
        write_symbols(folder / "words.txt", [*self.words, *extra])
        write_transcripts(folder / "lexicon.txt", self.lexicon)

    @classmethod
    def load(cls, folder: Path) -> "Lang":
        units, words = read_symbols(folder / "phones.txt"), read_symbols(folder / "words.txt")
        return cls(units, words, read_transcripts(folder / "lexicon.txt"), read_fst(folder / "LG.fst"))


def make_lang(model: NgramModel, folder: Path) -> Lang:
    """Write the lang directory of a word model, with each word's letters as its pronunciation."""
    lexicon = {word: letters(word) for word in model.vocabulary}
    units, words = unit_table(unit for spelling in lexicon.values() for unit in spelling), [EPSILON, *lexicon]
    spellings, grammar = lexicon_fst(lexicon, units, words), grammar_fst(model, words)
    write_fst(folder / "L.fst", spellings)
    write_fst(folder / "G.fst", grammar)
    # Determinising moves each word's cost to its first letters, where the beam search can use it.
    graph = fst.determinize(fst.compose(spellings, grammar), delta=1e-4)
    # As an acceptor of encoded arcs it is minimised without those costs being moved again.
    encoder = fst.EncodeMapper(graph.arc_type(), encode_labels=True, encode_weights=True)
    graph.encode(encoder).minimize().decode(encoder)
    graph.relabel_pairs(ipairs=[(len(units), 0)]).arcsort("ilabel")
    lang = Lang(units, words, lexicon, graph)
    lang.save_tables(folder, BACKOFF)
    write_fst(folder / "LG.fst", graph)
    return lang
