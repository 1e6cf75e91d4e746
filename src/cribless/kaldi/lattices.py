"""The built-in decoder's lattices in Kaldi's form: words, transition-ids, and graph and acoustic costs.

A word that the decoder spelt out gets a number of its own, after the graph's words. Jobs number theirs
apart, so a job first writes its lattices under its own numbers, and aligns them once all are joined.
"""

import gzip
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pywrapfst as fst

from cribless.confidence.word_lattice import WordLattice
from cribless.decoding.arcs import build_fst, pruned, to_tables
from cribless.decoding.lang import BACKOFF, BOUNDARY_LABEL, labels_of, read_symbols, write_symbols
from cribless.decoding.lattice import Lattice
from cribless.decoding.lattice_kernel import node_frames
from cribless.decoding.options import SearchOptions
from cribless.decoding.topology import graph_labels, label_outputs
from cribless.files import atomic, write_lines
from cribless.kaldi import programs
from cribless.kaldi.transitions import Tables, make_monophone
from cribless.lm.arpa import UNK
from cribless.lm.pieces import are_pieces
from cribless.ownership import remove
from cribless.text.orthography import Orthography
from cribless.text.textfile import read_lines, read_transcripts, split_fields

ALIGN_LEXICON = "align_lexicon.int"
Spelling = tuple[int, ...]  # A word's units, by label.


@dataclass
class Vocabulary:
    """Each word's number, and the spellings of those that have been met."""

    units: list[str]
    numbers: dict[str, int]
    spellings: set[tuple[str, Spelling]]
    orthography: Orthography
    is_open: bool  # The graph does not name every word that it can spell.

    @classmethod
    def of_graph(cls, graph: Path) -> "Vocabulary":
        """The words of a graph's folder. Word pieces are not words, so a graph of those begins with none."""
        units, words = read_symbols(graph / "phones.txt"), read_symbols(graph / "words.txt")
        label, is_open = labels_of(units), words[-1] == UNK
        lexicon = {} if is_open else read_transcripts(graph / "lexicon.txt")
        spellings = {(word, tuple(label[unit] for unit in own)) for word, own in lexicon.items()}
        numbers = labels_of(words[:1] if are_pieces(words) else words)
        return cls(units, numbers, spellings, Orthography.load(graph), is_open)

    def add(self, spelling: Spelling) -> int:
        """The number of the word that these units spell."""
        word = self.orthography.written("".join(self.units[unit] for unit in spelling))
        self.spellings.add((word, spelling))
        return self.numbers.setdefault(word, len(self.numbers))


def _spelt_words(lattice: Lattice, vocabulary: Vocabulary, beam: float) -> tuple[np.ndarray, np.ndarray]:
    """Label a lattice by what its units spell. Nodes are split, so that each lies within one word.

    Returns rows of (source, target, edge or -1, word), and each new node's cost of stopping.
    """
    size = len(vocabulary.units)
    likely = WordLattice.from_frames(lattice, [f"{label} " for label in range(size)], beam).words[1:]
    nodes: dict[Spelling, int] = {(): 0}  # A tree of the likely words, which writes each at its end.
    rows = []
    for spelling in (tuple(map(int, word.split())) for word in likely):
        for depth, unit in enumerate(spelling):
            if (prefix := spelling[: depth + 1]) not in nodes:
                nodes[prefix] = len(nodes)
                rows.append((nodes[prefix[:-1]], unit + size * (depth == 0), 0, 0, nodes[prefix]))
        rows.append((nodes[spelling], 0, vocabulary.add(spelling), 0, 0))
    tree = build_fst(0, np.array(rows).reshape(-1, 5), np.append(0.0, np.full(len(nodes) - 1, np.inf)))
    unit, before, begins = (table[lattice.label] for table in graph_labels(size))
    letters = (unit + size * (before == BOUNDARY_LABEL)) * (begins & (unit > BOUNDARY_LABEL))
    edges = np.column_stack([lattice.source, np.arange(len(unit)) + 1, letters, lattice.cost, lattice.target])
    words = fst.compose(build_fst(0, edges, lattice.final), tree.arcsort("ilabel"))
    _, states, arcs = to_tables(pruned(words, beam).topsort())
    source = np.repeat(np.arange(len(states)), states["arcs"])
    return np.column_stack([source, arcs["target"], arcs["input"] - 1, arcs["output"]]), states["final"]


@dataclass
class Converter:
    """Turns lattices into the text of Kaldi's `Lattice`, for a network with the context `tree`, if any."""

    vocabulary: Vocabulary
    tables: Tables  # Of a monophone model.
    options: SearchOptions
    tree: np.ndarray | None = None

    def text(self, name: str, lattice: Lattice, outputs: np.ndarray) -> bytes:
        """An archive's entry for the lattice that was decoded from `outputs`, (frames, outputs).

        An acoustic cost is the negated output, unscaled. The search's penalties count as the graph's.
        """
        frames = node_frames(lattice.source, lattice.target, lattice.label, len(lattice.final))
        frame, is_heard = frames[lattice.source].clip(max=len(outputs) - 1), lattice.label > 0
        heard = outputs[frame, label_outputs(len(self.vocabulary.units), self.tree)[lattice.label]] * is_heard
        behind = outputs.max(axis=1)[frame] * is_heard - heard
        graph = lattice.cost - self.options.acoustic_scale * behind
        if self.vocabulary.is_open:
            rows, final = _spelt_words(lattice, self.vocabulary, self.options.lattice_beam)
        else:
            assert lattice.word is not None
            rows = np.column_stack([lattice.source, lattice.target, np.arange(len(graph)), lattice.word])
            final = lattice.final
        source, target, edge, word = rows.T
        # Edge -1 only writes a word, so each table ends in a 0 for it.
        ids, *costs = (np.append(t, 0)[edge] for t in (self.tables.of_labels()[lattice.label], graph, -heard))
        arcs = zip(*(column.tolist() for column in (source, target, ids, word, *costs)), strict=True)
        ends = (f"{node} {final[node]:.6f},0\n" for node in np.flatnonzero(np.isfinite(final)))
        return "".join([f"{name} \n", *map("%d %d %d %d %.6f,%.6f\n".__mod__, arcs), *ends, "\n"]).encode()


def begin(folder: Path, num_labels: int) -> None:
    """Remove any earlier lattices, and write the `tree` and `final.mdl` whose transition-ids the new hold."""
    for pattern in ("lat.*.gz", "unaligned.*", "spellings.*", "num_jobs"):
        for path in folder.glob(pattern):
            remove(path)
    make_monophone(num_labels, folder / "tree", folder / "final.mdl")


def write_share(folder: Path, job: int, converter: Converter, texts: Iterable[bytes]) -> None:
    """Determinise one job's lattices by their words, and keep them with the job's numbers for those."""
    options, vocabulary = converter.options, converter.vocabulary
    limits = [f"--acoustic-scale={options.acoustic_scale}", f"--beam={options.lattice_beam}"]
    with atomic(folder / f"unaligned.{job}") as scratch:
        written = f"ark,t:{programs.writing(scratch, packed=True)}"
        programs.run(["lattice-determinize-pruned", *limits, "ark:-", written], stdin=texts)
    rows = ([vocabulary.numbers[word], word, *spelling] for word, spelling in sorted(vocabulary.spellings))
    write_lines(folder / f"spellings.{job}", (" ".join(map(str, row)) for row in rows))


def _spellings(folder: Path, job: int) -> Iterator[tuple[str, str, list[str]]]:
    """The number that a job gave to each word, the word, and its units' labels."""
    for number, word, *units in map(split_fields, read_lines(folder / f"spellings.{job}", "utf-8")):
        yield number, word, units


def join_words(folder: Path, jobs: int, vocabulary: Vocabulary) -> int:
    """Write `words.txt`, `phones.txt` and the lexicon for aligning. Return how many words were added."""
    met = {
        (word, " ".join(units)) for job in range(1, jobs + 1) for _, word, units in _spellings(folder, job)
    }
    words = [*vocabulary.numbers, *sorted({word for word, _ in met} - vocabulary.numbers.keys())]
    write_symbols(folder / "words.txt", [*words, BACKOFF])
    write_symbols(folder / "phones.txt", vocabulary.units)
    number = labels_of(words)
    entries = sorted([(0, str(BOUNDARY_LABEL)), *((number[word], units) for word, units in met)])
    write_lines(folder / ALIGN_LEXICON, (f"{word} {word} {units}" for word, units in entries))
    return len(words) - len(vocabulary.numbers)


def align_share(folder: Path, job: int) -> None:
    """Write `lat.<job>.gz`, with the numbers of `words.txt`, and with an arc for each word and pause."""
    number = labels_of(read_symbols(folder / "words.txt"))
    joined = {own.encode(): b"%d" % number[word] for own, word, _ in _spellings(folder, job)}

    def renumbered(line: bytes) -> bytes:
        fields = line.rstrip(b"\n").split(b"\t")
        if len(fields) > 2:  # An arc, and not a name or a final state.
            fields[2] = joined.get(fields[2], fields[2])
        return b"\t".join(fields) + b"\n"

    tables = [programs.reading(folder / name) for name in (ALIGN_LEXICON, "final.mdl")]
    with gzip.open(folder / f"unaligned.{job}") as lines, atomic(folder / f"lat.{job}.gz") as scratch:
        written = f"ark:{programs.writing(scratch, packed=True)}"
        programs.run(
            ["lattice-align-words-lexicon", "--output-if-empty=true", *tables, "ark:-", written],
            stdin=map(renumbered, lines),
        )
    for name in ("unaligned", "spellings"):
        remove(folder / f"{name}.{job}")
