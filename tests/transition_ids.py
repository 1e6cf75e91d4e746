"""Our paths and graphs in Kaldi's transition-ids, so that its programs can check them."""

import numpy as np
import pywrapfst as fst

from cribless.decoding.topology import graph_labels


def of_path(tables, labels):
    """Kaldi's alignment, (frames,), for a path's graph label at each frame."""
    unit, before, begins = (table[labels] for table in graph_labels(len(tables.first)))
    before = before[np.maximum.accumulate(np.arange(len(labels)) * begins)]
    return np.where(begins, tables.first[before, unit], tables.further[before, unit])


def relabel(tables, graph):
    """A graph that reads our labels, made to read transition-ids. Its costs and outputs stay.

    A state is split where its self-loop depends on the unit before.
    """
    context, free = fst.VectorFst(graph.arc_type()), fst.Weight.one(graph.weight_type())
    unit, before, begins = graph_labels(len(tables.first))
    if (tables.further == tables.further[0]).all():
        copy = fst.convert(graph, "vector")
        return copy.relabel_pairs(list(enumerate(tables.of_labels().tolist())))
    loops, states = np.unique(tables.further[before, unit], return_inverse=True)
    context.add_states(len(loops))
    context.set_start(0)
    entering = [
        fst.Arc(int(tables.first[before[label], unit[label]]), int(label), free, int(states[label]))
        for label in np.flatnonzero(begins)
    ]
    for state, loop in enumerate(loops.tolist()):
        context.set_final(state)
        for arc in entering:
            context.add_arc(state, arc)
        if loop:
            context.add_arc(state, fst.Arc(loop, 2 * int(tables.transitions.phone[loop]), free, state))
    return fst.compose(context.arcsort("olabel"), graph)
