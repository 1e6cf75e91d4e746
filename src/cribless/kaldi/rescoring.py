"""A language model as a `G.fst` that `lattice-lmrescore` can add to exported lattices, or take off them."""

import logging
from pathlib import Path

import numpy as np
import pywrapfst as fst

from cribless.decoding.arcs import build_fst, to_fst, to_tables
from cribless.decoding.lang import BOUNDARY_LABEL, Lang, labels_of, read_fst, read_symbols
from cribless.decoding.supervision import linear_acceptor
from cribless.errors import InputError
from cribless.kaldi.lattices import ALIGN_LEXICON
from cribless.lm.arpa import UNK
from cribless.lm.pieces import are_pieces
from cribless.text.textfile import read_lines

log = logging.getLogger(__name__)


def _spelling_costs(lang: Lang, lattices: Path) -> dict[int, float]:
    """What each of the lattices' words costs in the lang's graph, from the unigram state and back to it."""
    _, states, arcs = graph = to_tables(lang.graph)
    states = states.copy()
    states["final"] = np.append(0.0, np.full(len(states) - 1, np.inf))
    loop = fst.arcmap(to_fst(graph._replace(start=0, states=states))).arcsort("ilabel")  # type: ignore[attr-defined]
    label = labels_of(lang.units)
    units = [label.get(unit) for unit in read_symbols(lattices / "phones.txt")]
    costs: dict[int, float] = {}
    for line in read_lines(lattices / ALIGN_LEXICON):
        word, _, *spelling = map(int, line.split())
        if word and all(own := [units[unit] or 0 for unit in spelling]):
            paths = fst.compose(linear_acceptor([*own, BOUNDARY_LABEL]), loop)
            if paths.num_states():
                cost = float(fst.shortestdistance(paths, reverse=True)[paths.start()])
                costs[word] = min(cost, costs.get(word, np.inf))
    return costs


def rescoring_grammar(folder: Path, lattices: Path) -> fst.MutableFst:
    """The model of the lang directory `folder`, as an acceptor over the numbers of the lattices' words.

    Back-off is an epsilon. With an open vocabulary, any word may also be spelt, as in the decoder.
    """
    words, lang = read_symbols(lattices / "words.txt"), Lang.load(folder)
    if are_pieces(lang.words):
        raise InputError(
            f"{folder} models word pieces, and lattices hold words. Give a model of words. To take the "
            "pieces' costs off the lattices, use lattice-scale --lm-scale=0."
        )
    number = labels_of(words)
    start, states, arcs = to_tables(read_fst(folder / "G.fst"))
    word = np.array([number.get(own, -1) for own in lang.words])[arcs["output"]]
    source = np.repeat(np.arange(len(states)), states["arcs"])
    rows = np.column_stack([source, word, word, arcs["cost"], arcs["target"]])[word >= 0]
    spelt = _spelling_costs(lang, lattices) if lang.words[-1] == UNK else {}
    loops = np.array([(0, word, word, cost, 0) for word, cost in spelt.items()]).reshape(-1, 5)
    used = {int(line.split()[0]) for line in read_lines(lattices / ALIGN_LEXICON)}
    if lacking := used - spelt.keys() - {0, *word.tolist()}:
        log.warning(
            "%s lacks %d of the lattices' words, such as '%s'. Rescoring drops the paths that have them",
            *(folder, len(lacking), words[min(lacking)]),
        )
    return build_fst(start, np.vstack([rows, loops]), states["final"]).connect().arcsort("ilabel")
