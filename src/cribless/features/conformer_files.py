"""Opening w2v-BERT from its files, in the fastest form for the device. Only the layers in use are read."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import torch

from cribless.errors import InputError
from cribless.features import hub
from cribless.features.batches import Extractor
from cribless.features.conformer import EPSILON, Changes, Conformer, FilterBanks, Sizes
from cribless.features.device import batch_seconds, best_device, conformer_precision
from cribless.features.linear import Weights

_INPUTS = 160
_USUAL = {
    "model_type": "wav2vec2-bert",
    "position_embeddings_type": "relative_key",
    "hidden_act": "swish",
    "feature_projection_input_dim": _INPUTS,
    "layer_norm_eps": EPSILON,
}
LONGEST = 30.0  # Seconds. Attention's time and memory grow with the square of a clip's length.
_PROCESSOR_SECONDS = 20.0  # In a batch. With less, the weights are read from memory too often.


def is_usual(config: Mapping[str, Any]) -> bool:
    """Whether an encoder with this configuration is what `Conformer` computes."""
    return _USUAL.items() <= config.items()


def _sizes(config: Mapping[str, Any], layers: int) -> Sizes:
    reach = config["left_max_position_embeddings"], config["right_max_position_embeddings"]
    sizes = Sizes(layers, config["num_attention_heads"], *reach)
    if not is_usual(config) or sizes.heads < 1 or min(reach) < 0:
        raise ValueError
    return sizes


def _shape(config: Mapping[str, Any], name: str) -> tuple[float, ...]:
    """The shape that a tensor must have. The compiled kernels check no bounds, so they rely on this."""
    width, inner = config["hidden_size"], config["intermediate_size"]
    distances = config["left_max_position_embeddings"] + config["right_max_position_embeddings"] + 1
    shapes: dict[str, tuple[float, ...]] = {
        "feature_projection.layer_norm": (_INPUTS,),
        "layer_norm": (width,),
        "projection": (width, _INPUTS),
        "intermediate_dense": (inner, width),
        "output_dense": (width, inner),
        "distance_embedding": (distances, width / config["num_attention_heads"]),
        "pointwise_conv1": (2 * width, width, 1),
        "depthwise_conv": (width, 1, config["conv_depthwise_kernel_size"]),
        "pointwise_conv2": (width, width, 1),
    }
    module, _, part = name.rpartition(".")
    shape = next((shapes[end] for end in shapes if module.endswith(end)), (width, width))
    return shape[:1] if part == "bias" else shape


def _tensor(path: Path, config: Mapping[str, Any], name: str) -> torch.Tensor:
    """The file is mapped anew for each tensor, so that what has been read can leave memory."""
    with safetensors.safe_open(path, "pt") as stored:
        has_head = "feature_projection.projection.weight" not in stored.keys()  # noqa: SIM118
        tensor = stored.get_tensor("wav2vec2_bert." * has_head + name).to(torch.float32, copy=True)
    if tensor.shape != _shape(config, name):
        raise ValueError
    return tensor


@contextmanager
def stored_conformer(name: str, layer: int, revision: str, first: int = 0) -> Iterator[tuple[Weights, Sizes]]:
    """The w2v-BERT with this name or folder, from after its `first` layers to `layer`.

    Build it inside the block, where an error is reported as damage to its files.
    """
    if Path(name).is_dir():
        from cribless.features.pretrained import check_revision

        check_revision(name, revision)
    config_file, path = (hub.fetched(name, revision, file) for file in (hub.CONFIG, hub.WEIGHTS))
    try:
        config = json.loads(config_file.read_bytes())
        yield partial(_tensor, path, config), replace(_sizes(config, layer), first=first)
    except (OSError, ValueError, KeyError, TypeError, safetensors.SafetensorError):
        raise InputError(
            f"The encoder's files in {path.parent} are damaged, or are not those of a w2v-BERT with {layer} "
            "layers. Restore them; or, if they were downloaded, delete that folder and run the command again."
        ) from None


def open_conformer(
    name: str, layer: int, revision: str, changes: Changes, first: int | None = None
) -> Extractor:
    """The w2v-BERT with this name or folder, cut after `layer`. Its layer 0 is its filter banks.

    With `first`, it takes the features of that layer in place of samples.
    """
    device, inputs = best_device(), FilterBanks() if first is None else torch.from_numpy
    precision = conformer_precision(device)
    model: Callable[[Sequence[torch.Tensor]], list[torch.Tensor]]
    with stored_conformer(name, layer, revision, first or 0) as (weights, sizes):
        if not layer:
            model = list
        elif precision.bits:
            from cribless.features.conformer_bytes import ByteConformer

            model = ByteConformer(weights, sizes, precision.bits, precision.dtype, changes)
        else:
            model = Conformer(weights, sizes, device, precision.dtype, changes)

    @torch.inference_mode()
    def together(pieces: Sequence[np.ndarray]) -> list[np.ndarray]:
        return [hidden.cpu().float().numpy() for hidden in model(list(map(inputs, pieces)))]

    seconds = batch_seconds(device) or _PROCESSOR_SECONDS
    return Extractor(together, seconds, LONGEST, spread=device.type == "cpu", takes_frames=first is not None)
