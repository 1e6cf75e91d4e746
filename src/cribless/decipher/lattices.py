"""Decipherment's alternatives, as acceptors over letters that serve as supervision."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pywrapfst as fst

from cribless.decipher.key import Key, encode
from cribless.decipher.letter_model import LetterGraph
from cribless.decipher.schedule import word_search
from cribless.decoding.arcs import build_fst
from cribless.decoding.supervision import Supervision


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
