"""Interpolation weights that maximise the mean mapped confidence (Ragni and Gales, section 4)."""

import logging
from collections.abc import Mapping, Sequence

import numpy as np

from cribless.confidence.calibration import Calibration
from cribless.confidence.line_search import line_search
from cribless.confidence.ranking import guarded_mean, tally
from cribless.confidence.rescore import Rescorer
from cribless.confidence.word_lattice import WordLattice
from cribless.lm.arpa import NgramModel
from cribless.lm.interpolate import floored
from cribless.text.orthography import PLAIN, Orthography

log = logging.getLogger(__name__)

_BEAM = 10.0  # A little wider than the lattices' own. It leaves a quarter of the rescored arcs.


def confident_weights(
    lattices: Mapping[str, WordLattice],
    scale: float,
    models: Sequence[NgramModel],
    calibration: Calibration,
    start: np.ndarray,
    orthography: Orthography = PLAIN,
) -> np.ndarray:
    """Weights under which fewer letters are written than at the start gain nothing by that."""
    rescored = Rescorer(lattices, models, _BEAM, orthography)

    def totals(weights: np.ndarray) -> np.ndarray:
        found = (lattice.best_words(scale) for lattice in rescored(floored(weights)).values())
        return np.sum([tally(words, calibration(posteriors)) for words, posteriors in found], axis=0)

    def confidence(weights: np.ndarray) -> float:
        return float(guarded_mean(totals(weights), whole))

    whole = totals(start)[2]
    weights = floored(line_search(confidence, start))
    log.info("The mean confidence goes from %.4f to %.4f", confidence(start), confidence(weights))
    return weights
