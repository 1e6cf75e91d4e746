"""Kaldi's flat-start examples and denominator, from our features and training graphs."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pywrapfst as fst
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from cribless.acoustic.frames import output_frames
from cribless.decoding.arcs import Arcs, build_fst
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.kaldi import programs
from cribless.kaldi.hmm import Hmm
from cribless.kaldi.nnet import SUBSAMPLING, input_rows, matrix_entry
from cribless.text.textfile import read_table

log = logging.getLogger(__name__)

# Kaldi merges only examples of one length, so an utterance is stretched to the nearest power of this.
_LENGTH_RATIO = 1.2


class Eg(NamedTuple):
    """An example on disk."""

    location: str  # As a line of an scp file gives it, from the folder of the examples.
    frames: int  # Of output.


def _with_labels(graph: Arcs, labels: np.ndarray) -> fst.MutableFst:
    """A training graph with costs, in which an arc that reads our output k has the label `labels[k]`."""
    label = labels[graph.label - 1]
    with np.errstate(divide="ignore"):
        rows = np.column_stack([graph.sources(), label, label, -np.log(graph.weight), graph.target])
        return build_fst(graph.start, rows[graph.weight > 0], -np.log(graph.final))


def denominator_fst(graph: Arcs, hmm: Hmm) -> fst.MutableFst:
    """Kaldi's `den.fst`, whose labels are pdfs plus one, for the denominator of `TrainingGraphs`."""
    return _with_labels(graph, hmm.pdfs() + 1)


def fewest_frames(graph: Arcs) -> float:
    """The length of a training graph's shortest path, which is infinite if it has none."""
    if not (states := len(graph.final)):
        return math.inf
    steps = sparse.csr_matrix((np.ones(len(graph.target)), graph.target, graph.first), (states, states))
    return dijkstra(steps, indices=graph.start, unweighted=True)[graph.final > 0].min(initial=math.inf)


def allowed_length(frames: int, fewest: float) -> int:
    """The allowed length that is nearest to `frames`, among those of at least `fewest`."""
    power = round(math.log(frames, _LENGTH_RATIO))
    while round(_LENGTH_RATIO**power) < fewest:
        power += 1
    return round(_LENGTH_RATIO**power)


def make_egs(
    stores: Sequence[FeatureStore],
    names: Sequence[str],
    numerator: Callable[[str], Arcs],
    moments: np.ndarray,
    layers: int,
    hmm: Hmm,
    folder: Path,
) -> dict[str, list[Eg]]:
    """Write `egs.ark` to `folder`, which holds `0.trans_mdl`. Each name gets an example for each store.

    An utterance that is too short for every path of its numerator gets none, and is counted in the log.
    """
    transition_ids = np.unique(hmm.tables.transitions.pdf[1:], return_index=True)[1][hmm.pdfs()] + 1
    shift, made = stores[0].front_end.frame_shift, list[tuple[str, FeatureStore, int]]()
    with (folder / "numerators.ark").open("wb") as archive:
        for name in names:
            graph = numerator(name)
            fewest, written = fewest_frames(graph), _with_labels(graph, transition_ids).write_to_string()
            for store in stores:
                if fewest <= (frames := output_frames(store.frames(name), shift)):
                    archive.write(b"%09d %b" % (len(made), written))
                    made.append((name, store, allowed_length(frames, fewest)))
    if not made:
        raise InputError("No utterance fits its labels. Check that the labels belong to this audio.")

    def features() -> Iterator[bytes]:
        for number, (name, store, frames) in enumerate(made):
            yield matrix_entry(f"{number:09}", input_rows(store.read(name, moments), shift, frames))

    lengths = sorted({SUBSAMPLING * frames for _, _, frames in made})
    options = [
        f"--frame-subsampling-factor={SUBSAMPLING}",
        f"--num-frames={','.join(map(str, lengths))}",
        *(f"--{side}-context={SUBSAMPLING * layers}" for side in ("left", "right")),
    ]
    tables = ["ark,s,cs:-", "ark:numerators.ark", "0.trans_mdl", "ark,scp:egs.ark,egs.scp"]
    programs.run(["nnet3-chain-e2e-get-egs", *options, *tables], stdin=features(), cwd=folder)
    (folder / "numerators.ark").unlink()
    egs: dict[str, list[Eg]] = {}
    for key, location in read_table(folder / "egs.scp").items():
        name, _, frames = made[int(key)]
        egs.setdefault(name, []).append(Eg(location, frames))
    if unfit := len(names) - len(egs):
        log.info("%d utterances do not fit their labels and were passed over", unfit)
    return egs
