"""Lattices of words with times, their posteriors, their file, and the alternatives that they offer."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cribless.confidence import word_kernel
from cribless.decoding import lattice_kernel
from cribless.decoding.ctm import Token
from cribless.decoding.decoder import Decoder
from cribless.decoding.lang import BOUNDARY_LABEL
from cribless.decoding.lattice import Lattice
from cribless.decoding.topology import graph_labels
from cribless.errors import InputError
from cribless.files import atomic
from cribless.text.orthography import PLAIN, Orthography

WORD_LATTICES, _VERSION = "word_lattices.npz", 1
# A word is spoken from frame `start` to before `stop`, and any pause after it lasts until `end`.
ARC = np.dtype(
    [(name, "i4") for name in ("source", "target", "word", "start", "stop", "end")]
    + [("acoustic", "f4"), ("graph", "f4")]
)
_LEAST = 0.01  # A word with a lower posterior is no alternative.
_ALTERNATIVES_BEAM = 6.0  # The confidences' beam of 8 takes twice as long, and adds only the faintest words.


@dataclass(frozen=True)
class WordLattice:
    """Arcs in topological order, from node 0 to the last. Word 0 is the pause before the first word."""

    arcs: np.ndarray
    words: Sequence[str]

    @classmethod
    def from_frames(
        cls, lattice: Lattice, units: Sequence[str], beam: float, orthography: Orthography = PLAIN
    ) -> "WordLattice":
        """A word is whatever its units spell, and has the cost of its best alignment."""
        unit, before, begins = (table[lattice.label] for table in graph_labels(len(units)))
        is_speech = unit > BOUNDARY_LABEL
        frames = lattice_kernel.node_frames(lattice.source, lattice.target, lattice.label, len(lattice.final))
        found, costs, prefixes = word_kernel.word_arcs(
            (lattice.source, lattice.target, lattice.cost, lattice.graph_cost),
            (unit * begins * is_speech, before == BOUNDARY_LABEL, is_speech),
            *(frames, lattice.final, beam),
        )
        spellings = [""]
        for parent, letter in prefixes[1:].tolist():
            spellings.append(spellings[parent] + units[letter])
        used, word = np.unique(np.append(0, found[:, 2]), return_inverse=True)
        times, arcs = np.concatenate([[0], frames, [frames.max()]]), np.zeros(len(found), ARC)
        arcs["source"], arcs["target"] = np.unique(found[:, :2].T, return_inverse=True)[1].reshape(2, -1)
        arcs["start"], arcs["end"] = times[found[:, :2].T + 1]
        arcs["word"], arcs["stop"] = word[1:], found[:, 3]
        arcs["acoustic"], arcs["graph"] = costs[:, 0] - costs[:, 1], costs[:, 1]
        return cls(
            arcs[np.lexsort((arcs["word"] > 0, arcs["start"]))],
            [orthography.written(spellings[n]) for n in used],
        )

    def edges(self, scale: float) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Sources, targets, scaled costs, and each node's cost of stopping."""
        source, target = (self.arcs[name].astype(np.int64) for name in ("source", "target"))
        cost = scale * (self.arcs["acoustic"].astype(np.float64) + self.arcs["graph"])
        return source, target, cost, np.append(np.full(target.max(), np.inf), 0.0)

    def posteriors(self, scale: float) -> np.ndarray:
        """The posterior of each arc, (arcs,), with the costs times `scale`."""
        return lattice_kernel.posteriors(*self.edges(scale))[0]

    def best_path(self) -> np.ndarray:
        """The places of its words' arcs."""
        path = word_kernel.best_path(*self.edges(1.0))
        return path[self.arcs["word"][path] > 0]

    def best_words(self, scale: float) -> tuple[list[str], np.ndarray]:
        """The best path's words, and the posterior that each is being spoken at its middle frame."""
        path, (word, start, stop) = self.best_path(), (self.arcs[n] for n in ("word", "start", "stop"))
        posteriors, middles = self.posteriors(scale), (start[path] + stop[path]) // 2
        rivals = np.flatnonzero(np.isin(word, word[path], kind="table"))[:, None]
        same = (word[rivals] == word[path]) & (start[rivals] <= middles) & (middles < stop[rivals])
        return [self.words[n] for n in word[path]], (posteriors[rivals] * same).sum(axis=0)


def save_lattices(path: Path, lattices: Mapping[str, WordLattice], scale: float) -> None:
    """`scale` is the one for their posteriors."""
    with atomic(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(
            file,
            format_version=_VERSION,
            scale=scale,
            names=np.array(list(lattices), str),
            words=np.frombuffer(
                "\n".join(" ".join(one.words) for one in lattices.values()).encode(), np.uint8
            ),
            sizes=np.array([len(one.arcs) for one in lattices.values()], np.int64),
            arcs=np.concatenate([np.zeros(0, ARC), *(one.arcs for one in lattices.values())]),
        )


def load_lattices(path: Path) -> tuple[dict[str, WordLattice], float]:
    try:
        with np.load(path) as stored:
            if stored["format_version"] > _VERSION:
                raise InputError(f"{path} has a newer format than this release reads. Update cribless.")
            arcs = np.split(stored["arcs"], stored["sizes"].cumsum())
            words = (line.split(" ") for line in stored["words"].tobytes().decode().split("\n"))
            lattices = zip(stored["names"].tolist(), map(WordLattice, arcs, words), strict=False)
            return dict(lattices), float(stored["scale"])
    except InputError:
        raise
    except Exception:  # A cut-off archive fails in many ways.
        raise InputError(f"{path} is missing or damaged. Decode with --word-lattices true.") from None


def alternatives(
    lattice: WordLattice, scale: float, frame_shift: float, least: float = _LEAST
) -> list[Token]:
    """The lattice's words in order of time, those of the best path too. Its costs count times `scale`.

    A word has an arc for each way to time it. The likeliest gives the times, and takes the posteriors of
    those that cover its middle frame. No path has two of these, so their sum is a posterior too.
    """
    posteriors, word = lattice.posteriors(scale), lattice.arcs["word"]
    arcs = np.flatnonzero((word > 0) & (np.bincount(word, posteriors)[word] >= least))
    arcs = arcs[np.argsort(-posteriors[arcs], kind="stable")]
    timings: dict[int, dict[tuple[int, int], float]] = defaultdict(dict)
    for (number, start, stop), posterior in zip(
        lattice.arcs[["word", "start", "stop"]][arcs].tolist(), posteriors[arcs].tolist(), strict=True
    ):
        known = timings[number]
        span = next((span for span in known if start <= sum(span) // 2 < stop), (start, stop))
        known[span] = known.get(span, 0.0) + posterior
    found = [
        Token(lattice.words[number], start * frame_shift, stop * frame_shift, min(posterior, 1.0))
        for number, known in timings.items()
        for (start, stop), posterior in known.items()
        if posterior >= least
    ]
    return sorted(found, key=lambda token: (token.start, token.end, token.text))


def decoded_alternatives(lattice: Lattice, decoder: Decoder, frame_shift: float) -> list[Token]:
    """The `alternatives` of a lattice of frames that `decoder` made."""
    words = WordLattice.from_frames(lattice, decoder.units, _ALTERNATIVES_BEAM, decoder.orthography)
    return alternatives(words, decoder.options.confidence_scale, frame_shift)
