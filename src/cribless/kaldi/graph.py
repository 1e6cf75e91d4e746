"""Our decoding graph as the `HCLG.fst` of a Kaldi model, which reads its transition-ids."""

from pathlib import Path

import numpy as np

from cribless.decoding.arcs import STATE, Tables, to_fst
from cribless.decoding.lang import read_symbols, write_fst, write_symbols
from cribless.decoding.options import GRAPH
from cribless.decoding.packed import graph_file, read_graph
from cribless.decoding.topology import graph_labels
from cribless.errors import InputError
from cribless.files import copy_file
from cribless.kaldi.hmm import Hmm, phone_names
from cribless.lm.arpa import UNK
from cribless.lm.pieces import are_pieces


def with_transition_ids(graph: Tables, hmm: Hmm) -> Tables:
    """The same paths, words and costs, over transition-ids.

    Kaldi's self-loop belongs to the transition that entered its state, so a state is copied for each
    self-loop that it needs. Self-loops on epsilon are left out: Kaldi refuses them, and they only add cost.
    """
    own, loops = hmm.transition_ids()
    begins, label, size = graph_labels(hmm.num_labels).begins, graph.arcs["input"], len(hmm.labels())
    stays = (label > 0) & ~begins[label]
    # A new state is an old one and a self-loop, as one number.
    reached = graph.arcs["target"].astype(np.int64) * size + loops[label]
    states, targets = np.unique(np.append(reached[~stays], graph.start * size), return_inverse=True)
    reached[~stays] = targets[:-1]
    old = graph.states[states // size]
    counts = old["arcs"].astype(np.int64)
    source = np.repeat(np.arange(len(old)), counts)
    places = np.arange(len(source)) + (old["first"] - (counts.cumsum() - counts))[source]
    arcs, stays = graph.arcs[places], stays[places]
    arcs["input"] = np.where(stays, states[source] % size, own[arcs["input"]])
    arcs["target"] = np.where(stays, source, reached[places])
    kept = (arcs["input"] > 0) | (arcs["target"] != source)
    arcs, source, new = arcs[kept], source[kept], np.zeros(len(old), STATE)
    for name, counted in (("arcs", None), ("epsilons", arcs["input"] == 0), ("silent", arcs["output"] == 0)):
        new[name] = np.bincount(source, counted, len(new))
    new["final"], new["first"] = old["final"], new["arcs"].cumsum() - new["arcs"]
    return Tables(int(targets[-1]), new, arcs)


def make_kaldi_graph(source: Path, model: Path, new_word_penalty: float, folder: Path) -> None:
    """Write `HCLG.fst`, `words.txt` and `phones.txt` to `folder`, for the graph in `source` and a model."""
    units, words = read_symbols(source / "phones.txt"), read_symbols(source / "words.txt")
    if (folder / "lexicon.txt").exists():
        raise InputError(f"{folder} holds one of the built-in engine's graphs. Give another folder.")
    if units != read_symbols(model / "phones.txt"):
        raise InputError(f"{source} and {model} have different units. Use the model's own graph.")
    graph, before = read_graph(graph_file(source)), graph_labels(len(units)).before
    if (highest := graph.arcs["input"].view(np.uint32).max()) >= len(before) or not before[highest]:
        raise InputError(
            f"{graph_file(source)} is from an older release, or does not fit the tables beside it. "
            "Make it again with steps/make_graph.sh."
        )
    graph = with_transition_ids(graph, Hmm.read(model / "tree", model / "final.mdl"))
    if words[-1] == UNK and not are_pieces(words):
        graph.arcs["cost"][graph.arcs["output"] == len(words) - 1] += new_word_penalty
    write_symbols(folder / "phones.txt", phone_names(units))
    copy_file(source / "words.txt", folder / "words.txt")
    write_fst(folder / GRAPH, to_fst(graph))
