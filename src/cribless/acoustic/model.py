"""An acoustic model as it is stored and applied."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import torch

from cribless.acoustic.batch import pack
from cribless.acoustic.model_folder import MODEL_VERSION, write_description
from cribless.acoustic.network import Shape, Tdnnf
from cribless.acoustic.scorer import through_channel
from cribless.acoustic.weights import read_weights, write_weights
from cribless.features.batches import batched
from cribless.features.device import batch_seconds, best_device, mixed_precision
from cribless.features.frontend import FrontEnd
from cribless.features.store import FeatureStore
from cribless.files import read_json

_TABLES = ("channel", "tree", "insertions", "deletions")


@dataclass
class AcousticModel:
    """A network with its front end and its units, which are listed by label.

    `moments`, (2, dimension), is the mean and variance of the training features. A speaker with little speech
    is normalised partly by those.

    A `channel`, (units, the network's units) without label 0, makes a phone recogniser score letters: it
    holds P(phone | letter). `insertions`, of the same shape, weighs the unwritten phones that may follow each
    letter, and `deletions`, (units,), each letter's having no sound. With a `tree`, (units, units), a unit's
    first frame has the output `tree[unit before, unit]`.
    """

    front_end: FrontEnd
    units: list[str]
    network: Tdnnf
    moments: np.ndarray
    channel: np.ndarray | None = None
    tree: np.ndarray | None = None
    insertions: np.ndarray | None = None
    deletions: np.ndarray | None = None

    def save(self, folder: Path) -> None:
        """Write the three `MODEL_FILES` to `folder`."""
        tensors = self.network.state_dict()
        tensors["moments"] = torch.from_numpy(self.moments)
        for name in _TABLES:
            if (table := getattr(self, name)) is not None:
                tensors[name] = torch.from_numpy(table)
        write_weights(folder / "network.safetensors", tensors)
        self.front_end.save(folder)
        write_description(folder, self.units, asdict(self.network.shape))

    @classmethod
    def load(cls, folder: Path) -> "AcousticModel":
        """Read what `save` wrote, and put the network on the best device."""
        description = read_json(folder / "model.json", MODEL_VERSION)
        with read_weights(folder / "network.safetensors", "model.json") as tensors:
            moments = tensors.pop("moments").numpy()
            tables = [tensors.pop(name).numpy() if name in tensors else None for name in _TABLES]
            network = Tdnnf(Shape(**description["shape"]))
            network.load_state_dict(tensors)
            model = cls(FrontEnd.load(folder), description["units"], network, moments, *tables)
        network.to(best_device())
        return model

    def outputs(self, store: FeatureStore, names: Iterable[str]) -> Iterator[np.ndarray]:
        """Pseudo-log-likelihoods, (30 ms frames, outputs), of each named utterance in turn."""
        store.check_front_end(self.front_end)
        most = batch_seconds(best_device()) / self.front_end.frame_shift
        batches = batched((store.read(name, self.moments) for name in names), len, most)
        return (scores for batch in batches for scores in self._scores_together(batch))

    def scores(self, features: np.ndarray) -> np.ndarray:
        """Pseudo-log-likelihoods, (30 ms frames, outputs), of one utterance.

        `features` is (frames, dimension), and is already normalised.
        """
        return self._scores_together([features])[0]

    @torch.inference_mode()
    def _scores_together(self, utterances: Sequence[np.ndarray]) -> list[np.ndarray]:
        device = self.network.output.weight.device
        batch = pack(
            list(map(torch.from_numpy, utterances)), self.front_end.frame_shift, device, rounded=False
        )
        with mixed_precision(device) if device.type == "cuda" else nullcontext():
            packed = self.network(batch).cpu().numpy()
        scores = [packed[begin:end] for begin, end in batch.spans]
        return (
            scores
            if self.channel is None
            else [through_channel(s, self.channel, self.insertions, self.deletions) for s in scores]
        )
