"""What probabilistic transcriptions hold beyond their best paths (Hasegawa-Johnson et al., figure 9)."""

import math
from typing import NamedTuple

import numpy as np
import pywrapfst as fst

from cribless.crowd.transcription import normalised
from cribless.data.scoring import Transcripts
from cribless.decoding.arcs import pruned, to_arcs
from cribless.decoding.lang import BOUNDARY_LABEL, labels_of
from cribless.decoding.oracle import oracle_errors
from cribless.decoding.supervision import Supervision, as_log, linear_acceptor


class Point(NamedTuple):
    beam: float
    entropy: float  # Bits for each phone.
    oracle: float  # Phone error, in percent.


def sample_entropy(acceptor: fst.Fst, samples: int, random: np.random.Generator) -> tuple[float, float]:
    """The entropy in bits of the sequences, and their mean length, estimated from random ones.

    Many paths spell one sequence, so each draw's probability is summed over them.
    """
    graph = as_log(normalised(acceptor)).arcsort("ilabel")
    arcs, bits, length = to_arcs(graph), 0.0, 0
    for _ in range(samples):
        state, labels = arcs.start, []
        while True:
            odds = np.append(arcs.weight[arcs.first[state] : arcs.first[state + 1]], arcs.final[state])
            arc = arcs.first[state] + random.choice(len(odds), p=odds / odds.sum())
            if arc == arcs.first[state + 1]:
                break
            state = arcs.target[arc]
            labels += [arcs.label[arc]] * bool(arcs.label[arc])
        same = fst.compose(as_log(linear_acceptor(labels)), graph)
        bits += float(fst.shortestdistance(same, reverse=True)[same.start()]) / math.log(2)
        length += len(labels)
    return max(0.0, bits / samples), length / samples


def curve_point(references: Transcripts, pts: Supervision, beam: float) -> Point:
    """Measure the paths within `beam` of the best, without word boundaries.

    An utterance with no probabilistic transcription counts as all deletions.
    """
    label, random, silent = labels_of(pts.units), np.random.default_rng(0), [(BOUNDARY_LABEL, 0)]
    errors, totals = 0.0, np.zeros(2)
    for name, phones in references.items():
        if name not in pts.acceptors:
            errors += len(phones)
            continue
        kept = pruned(pts.acceptors[name], beam)
        kept.relabel_pairs(silent, silent)
        errors += oracle_errors(kept, [[label.get(phone, len(label))] for phone in phones], len(label), False)
        totals += sample_entropy(kept, 2, random)
    return Point(beam, totals[0] / max(totals[1], 1), 100 * errors / sum(map(len, references.values())))
