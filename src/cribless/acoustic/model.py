"""An acoustic model as it is stored and applied, and the models that are made from others untrained."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import safetensors.torch
import torch

from cribless.acoustic.batch import pack
from cribless.acoustic.model_folder import MODEL, MODEL_VERSION, write_description
from cribless.acoustic.network import Shape, Tdnnf
from cribless.data.sample import choose
from cribless.errors import InputError
from cribless.features.batches import batched
from cribless.features.device import batch_seconds, device_for, device_of, mixed_precision
from cribless.features.frontend import FrontEnd
from cribless.features.store import FeatureStore
from cribless.files import atomic, read_json

_TABLES = ("channel", "tree", "insertions", "deletions")
_REFIT_SECONDS = 1200.0  # Of speech, at most.
_RIDGE = 0.01  # Against the features' variance, which is 1.


def write_weights(path: Path, tensors: Mapping[str, torch.Tensor]) -> None:
    """Write tensors as a safetensors file. Raises InputError if any value is not finite."""
    if not all(tensor.isfinite().all() for tensor in tensors.values()):
        raise InputError(f"training diverged, so {path} was not written. Lower --learning-rate.")
    with atomic(path) as scratch:
        scratch.write_bytes(
            safetensors.torch.save({name: t.cpu().contiguous() for name, t in tensors.items()})
        )


@contextmanager
def read_weights(path: Path, description: str) -> Iterator[dict[str, torch.Tensor]]:
    """Give the tensors of a safetensors file. An error in the block is reported as damage to that file.

    So build the network inside the block. `description` names the file that holds the network's sizes.
    """
    try:
        yield safetensors.torch.load(path.read_bytes())
    except (safetensors.SafetensorError, RuntimeError, KeyError, TypeError, FileNotFoundError):
        raise InputError(f"{path} is damaged, or does not fit {description}. Copy it again.") from None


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
        """Write the three `MODEL_FILES` to `folder`, and any tuned layers of the encoder."""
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
        """Read what `save` wrote, and put the network on the device that suits it."""
        description = read_json(folder / MODEL, MODEL_VERSION)
        with read_weights(folder / "network.safetensors", MODEL) as tensors:
            moments = tensors.pop("moments").numpy()
            tables = [tensors.pop(name).numpy() if name in tensors else None for name in _TABLES]
            network = Tdnnf.with_weights(Shape(**description["shape"]), tensors)
            model = cls(FrontEnd.load(folder), description["units"], network, moments, *tables)
        network.to(device_for(network.shape.is_small))
        return model

    def outputs(self, store: FeatureStore, names: Iterable[str]) -> Iterator[np.ndarray]:
        """Pseudo-log-likelihoods, (30 ms frames, outputs), of each named utterance in turn."""
        store.check_front_end(self.front_end)
        most = batch_seconds(device_of(self.network)) / self.front_end.frame_shift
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
        with mixed_precision(device) if device.type != "cpu" else nullcontext():
            packed = self.network(batch).cpu().numpy()
        scores = [packed[begin:end] for begin, end in batch.spans]
        return (
            scores
            if self.channel is None
            else [through_channel(s, self.channel, self.insertions, self.deletions) for s in scores]
        )


def through_channel(
    scores: np.ndarray,
    channel: np.ndarray,
    insertions: np.ndarray | None = None,
    deletions: np.ndarray | None = None,
) -> np.ndarray:
    """Turn log scores of phones, (frames, 2 × phones), into those of letters, (frames, 2 × letters).

    p(audio | letter) = Σ p(audio | phone) P(phone | letter), where `channel` is (letters, phones). A unit has
    one column for its first frame and one for the rest, and each kind is mapped by itself. The phones that
    `insertions` lets follow a letter, such as an abjad's short vowels, count among its further frames. A
    letter with a weight in `deletions` may begin while the sound before it goes on.
    """
    best = scores.max(axis=1, keepdims=True)
    likelihoods = np.exp((scores - best).astype(np.float64)).reshape(len(scores), -1, 2)
    letters = channel @ likelihoods
    if insertions is not None:
        letters[:, :, 1] += likelihoods.sum(axis=2) @ insertions.T
    if deletions is not None:
        letters[:, :, 0] += np.outer(likelihoods[:, 1:, 1].sum(axis=1), deletions)
    return np.log(letters + 1e-30).reshape(len(scores), -1).astype(np.float32) + best


def averaged(model: AcousticModel, others: Mapping[Path, AcousticModel]) -> AcousticModel:
    """`model` with the mean of all the weights (Wortsman et al., 2022). It errs less than each of them.

    That holds only if all began from the same lower layers. `others` are given by their folders.
    """
    if not others:
        return model
    for folder, other in others.items():
        is_alike = (other.front_end, other.units) == (model.front_end, model.units)
        if not is_alike or other.network.shape != model.network.shape or np.any(other.tree != model.tree):
            raise InputError(
                f"{folder} has other features, units, sizes or contexts than the new model, so their weights "
                "cannot be averaged. Give --average-with a model that was trained in the same way."
            )
    states = [m.network.state_dict() for m in (model, *others.values())]
    means = {name: torch.stack([s[name].cpu() for s in states]).mean(0) for name in states[0]}
    return replace(model, network=Tdnnf.with_weights(model.network.shape, means))


def refitted(model: AcousticModel, own: FeatureStore, other: FeatureStore) -> tuple[AcousticModel, float]:
    """`model` for the front end of `other`, and the share of its first layer's variance that is reproduced.

    Both stores hold the same speech, and `own` has the model's front end. The first layer is linear, so ridge
    regression finds the matrix that gives nearly the same values from the other features.
    """
    own.check_front_end(model.front_end)
    utterances, moments = other.data.utterances, other.pooled_moments()
    matrix = model.network.project.weight.detach().cpu().numpy()
    gram, cross = np.zeros((moments.shape[1],) * 2), np.zeros((moments.shape[1], len(matrix)))
    frames, power = 0, 0.0
    for place in choose([u.end - u.start for u in utterances], _REFIT_SECONDS):
        given = other.read(utterances[place].name, moments)
        wanted = own.read(utterances[place].name, model.moments) @ matrix.T
        times = (np.arange(len(given)) + 0.5) * other.front_end.frame_shift
        wanted = wanted[np.minimum(times // own.front_end.frame_shift, len(wanted) - 1).astype(int)]
        gram, cross = gram + given.T @ given, cross + given.T @ wanted
        frames, power = frames + len(given), power + float(np.square(wanted).sum())
    fitted = np.linalg.solve(gram + _RIDGE * frames * np.eye(len(gram)), cross)
    weights = model.network.state_dict() | {"project.weight": torch.from_numpy(fitted.T)}
    network = Tdnnf.with_weights(replace(model.network.shape, inputs=len(gram)), weights)
    explained = float((fitted * (2 * cross - gram @ fitted)).sum()) / power
    return replace(model, front_end=other.front_end, network=network, moments=moments), explained
