"""The times of words that are known to have been said."""

from collections.abc import Sequence

import numpy as np

from cribless.decoding.arcs import to_tables
from cribless.decoding.beam_kernel import Settings
from cribless.decoding.ctm import Token
from cribless.decoding.lang import BOUNDARY_LABEL, labels_of
from cribless.decoding.search import BeamSearch, Spoken
from cribless.decoding.supervision import linear_acceptor
from cribless.decoding.topology import expand, label_outputs
from cribless.text.orthography import PLAIN, Orthography

_NO_PRUNING = Settings(beam=1e6, max_active=1 << 30, lattice_beam=0.0, dear_word=-1, surcharge=0.0)


class Aligner:
    """Forced alignment of words by their letters. `units` and `tree` are the acoustic model's."""

    def __init__(self, units: list[str], tree: np.ndarray | None, orthography: Orthography = PLAIN) -> None:
        self._spell = orthography.spell
        self._label = labels_of(units)
        self._search = BeamSearch(label_outputs(len(units), tree), _NO_PRUNING)

    def align(self, words: Sequence[str], outputs: np.ndarray, frame_shift: float) -> list[Token]:
        """Time the words by the network's `outputs`, (frames, outputs), `frame_shift` seconds apart.

        The model's first letter stands in for any that it lacks. If the words are too long for the audio,
        they share it evenly.
        """
        spelling = [self._label.get(unit, BOUNDARY_LABEL + 1) for unit in self._spell(words)]
        graph = to_tables(expand(linear_acceptor(spelling), len(self._label)))
        path, is_complete, _ = self._search.run(graph, outputs.max(axis=1, keepdims=True) - outputs)
        if is_complete:
            spoken = Spoken.along(path["input"][path["input"] > 0], len(self._label))
            starts, ends = spoken.starts[spoken.word_starts[:-1]], spoken.ends[spoken.word_starts[1:] - 1]
        else:
            edges = np.linspace(0, len(outputs), len(words) + 1)
            starts, ends = edges[:-1], edges[1:]
        return [
            Token(word, float(start * frame_shift), float(end * frame_shift), 1.0)
            for word, start, end in zip(words, starts, ends, strict=True)
        ]
