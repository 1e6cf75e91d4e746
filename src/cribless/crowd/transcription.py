"""Probabilistic transcriptions: equation 19 of Hasegawa-Johnson et al., as an acceptor over phones."""

from typing import cast

import numpy as np
import pywrapfst as fst

from cribless.crowd.edit_kernel import MAX_RUN
from cribless.crowd.misperception import Misperception, Moves
from cribless.crowd.networks import Network
from cribless.decoding.arcs import build_fst, pruned, to_arcs
from cribless.decoding.lang import BOUNDARY_LABEL
from cribless.decoding.supervision import as_log

_SLACK = 2.0  # What the phone model may yet make up for an edit that is outside the beam without it.


def heard_acceptor(moves: Moves, beam: float) -> fst.MutableFst:
    """The phones that the answers allow. An arc with no phone has the label after the last phone's, #2.

    A state is the slots passed, and the length of the run of insertions and deletions.
    """
    with np.errstate(divide="ignore"):
        costs, final = -np.log(moves.heard), -np.log(moves.rest)
    usual = np.median(costs[:-1, 1:].min(axis=(1, 2)))
    slot, span, phone = np.nonzero(costs < np.maximum(costs.min(axis=(1, 2), keepdims=True), usual) + beam)
    label, lengthens = np.where(phone, phone, costs.shape[2]), (span == 0) | (phone == 0)
    rows = []
    for run in range(MAX_RUN + 1):
        target = (slot + span) * (MAX_RUN + 1) + lengthens * (run + 1)
        arcs = np.column_stack([slot * (MAX_RUN + 1) + run, label, label, costs[slot, span, phone], target])
        rows.append(arcs if run < MAX_RUN else arcs[~lengthens])
    return build_fst(0, np.vstack(rows), final.repeat(MAX_RUN + 1))


def normalised(acceptor: fst.Fst) -> fst.Fst:
    """With paths whose probabilities sum to 1. A state that is on no path has none, and is dropped."""
    pushed = fst.push(as_log(acceptor).connect(), delta=1e-7, push_weights=True, remove_total_weight=True)
    return fst.arcmap(pushed, map_type="to_std")


class Transcriber:
    def __init__(self, channel: Misperception, phone_model: fst.MutableFst, beam: float) -> None:
        """Paths less likely than the best by `beam`, in nats, are pruned."""
        self._channel, self._beam, self._null = channel, beam, len(channel.phones)
        self._grammar = phone_model.copy()
        for state in self._grammar.states():  # Figure 5: the model lets a null arc pass, and stays put.
            self._grammar.add_arc(state, fst.Arc(self._null, self._null, 0, state))
        self._grammar.arcsort("ilabel")

    def __call__(self, network: Network) -> fst.Fst | None:
        """None if the phone model allows nothing that the answers do."""
        moves = self._channel.moves(network)
        for beam in (self._beam + _SLACK, np.inf):
            both = fst.compose(heard_acceptor(moves, beam), self._grammar)
            if both.num_states():
                null = [(self._null, 0)]
                return normalised(pruned(both, self._beam).relabel_pairs(null, null))
        return None


def likeliest_phones(acceptor: fst.Fst, phones: list[str]) -> list[str]:
    """Those of the best path, without word boundaries."""
    labels = to_arcs(cast(fst.MutableFst, fst.shortestpath(acceptor)).topsort()).label
    return [phones[label] for label in labels if label > BOUNDARY_LABEL]
