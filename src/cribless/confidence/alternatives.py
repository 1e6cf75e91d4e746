"""The decoder's alternatives: each word that a lattice gives a real chance, with its times and posterior."""

from collections import defaultdict

import numpy as np

from cribless.confidence.word_lattice import WordLattice
from cribless.decoding.ctm import Token
from cribless.decoding.decoder import Decoder
from cribless.decoding.lattice import Lattice

_LEAST = 0.01  # A word with a lower posterior is not kept.
_BEAM = 6.0  # The confidences' beam of 8 takes twice as long, and adds only the faintest words.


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
    words = WordLattice.from_frames(lattice, decoder.units, _BEAM, decoder.orthography)
    return alternatives(words, decoder.options.confidence_scale, frame_shift)
