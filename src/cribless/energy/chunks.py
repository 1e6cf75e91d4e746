"""Short chunks of untranscribed speech, and their energy (equation 7.10)."""

import logging

import numpy as np
import torch

from cribless.acoustic.batch import pack
from cribless.acoustic.lfmmi import log_totals
from cribless.acoustic.network import Tdnnf
from cribless.decoding.arcs import Arcs
from cribless.errors import InputError
from cribless.features.device import mixed_precision
from cribless.features.store import FeatureStore

log = logging.getLogger(__name__)

_SETTLING = 100  # Frames, after which a path has forgotten its start.
_FROM_ONE = 4  # Chunks from each utterance that is read.


def from_anywhere(graph: Arcs) -> Arcs:
    """A chunk is no sentence: it may end in any state, and starts in each as often as paths are there."""
    sources, size = graph.sources(), len(graph.final)
    here, often = np.eye(1, size, graph.start)[0], np.zeros(size)
    for _ in range(_SETTLING):
        flow = here[sources] * graph.weight
        here = np.bincount(graph.target, flow, size) / flow.sum()
        often += here / _SETTLING
    return Arcs(
        size,
        np.append(graph.first, 2 * len(sources)).astype(graph.first.dtype),
        np.tile(graph.label, 2),
        np.tile(graph.target, 2),
        np.append(graph.weight, often[sources] * graph.weight),
        np.ones(size + 1),
    )


def energies(
    network: Tdnnf, graph: Arcs, chunks: torch.Tensor, shift: float
) -> tuple[torch.Tensor, torch.Tensor]:
    """Each chunk's energy, (chunks,), and the network's outputs, (output frames, outputs).

    `chunks` is (chunks, frames, dimension), with `shift` seconds between frames.
    """
    batch = pack(chunks.unbind(), shift, chunks.device, rounded=False)
    with mixed_precision(chunks.device):
        outputs = network(batch)
    return -log_totals(outputs, batch.spans, graph), outputs[batch.present[:, 0] > 0]


class Chunks:
    def __init__(self, store: FeatureStore, prior: np.ndarray, seconds: float) -> None:
        self._store, self._prior = store, prior
        self.frames = max(1, round(seconds / store.front_end.frame_shift))
        lengths = {u.name: store.frames(u.name) for u in store.data.utterances}
        self._names = [name for name, length in lengths.items() if length >= self.frames]
        if not self._names:
            raise InputError(
                f"no utterance of {store.folder} lasts {seconds:g} seconds. Lower --chunk-seconds."
            )
        log.info(
            "Chunks come from the %d of %d untranscribed utterances that are long enough",
            len(self._names),
            len(lengths),
        )
        self._ends = np.cumsum([lengths[name] for name in self._names])

    def draw(self, count: int, random: np.random.Generator) -> torch.Tensor:
        chunks = []
        for frame in random.integers(self._ends[-1], size=-(-count // _FROM_ONE)):
            whole = self._store.read(self._names[np.searchsorted(self._ends, frame, "right")], self._prior)
            starts = random.integers(len(whole) - self.frames + 1, size=_FROM_ONE)
            chunks += [whole[start : start + self.frames] for start in starts]
        return torch.from_numpy(np.stack(chunks[:count]))
