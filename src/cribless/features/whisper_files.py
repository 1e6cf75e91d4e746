"""Opening a Whisper encoder from its files. transformers takes longer to import than a short job to run."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import safetensors
import torch

from cribless.audio.reading import SAMPLE_RATE
from cribless.features import hub
from cribless.features.batches import Extractor
from cribless.features.device import best_device, fast_dtype
from cribless.features.linear import speed_up
from cribless.features.whisper import UnpaddedWhisper

_FILES = (hub.CONFIG, hub.PREPARATION, hub.WEIGHTS)
# Slaney's mel scale is linear up to a knee at 1000 Hz, and logarithmic above it.
_KNEE_HERTZ, _KNEE_MELS, _MELS_TO_A_NAT = 1000.0, 15.0, 27 / np.log(6.4)


def mel_filters(bands: int, window: int) -> np.ndarray:
    """Whisper's filter bank, (frequencies, bands): triangles of equal area on Slaney's scale."""
    mels = np.linspace(0, _KNEE_MELS + np.log(SAMPLE_RATE / 2 / _KNEE_HERTZ) * _MELS_TO_A_NAT, bands + 2)
    edges = _KNEE_HERTZ * np.where(
        mels < _KNEE_MELS, mels / _KNEE_MELS, np.exp((mels - _KNEE_MELS) / _MELS_TO_A_NAT)
    )
    hertz = np.linspace(0, SAMPLE_RATE / 2, window // 2 + 1)
    triangles = [np.interp(hertz, edges[band : band + 3], [0, 1, 0]) for band in range(bands)]
    return np.transpose(triangles) * 2 / (edges[2:] - edges[:-2])


def open_whisper(name: str, layer: int, revision: str) -> Extractor | None:
    """What `open_encoder` gives for an unpadded Whisper on a processor, from the files in the hub's cache.

    Returns None for anything else, and for a model that is not yet downloaded: `open_encoder` sees to those.
    """
    if not hub.is_commit(revision) or Path(name).is_dir() or best_device().type != "cpu":
        return None
    try:
        config_file, prepare_file, weights_file = (hub.folder_of(name, revision) / file for file in _FILES)
        config, prepare = (json.loads(file.read_bytes()) for file in (config_file, prepare_file))
        if (config["model_type"], config["activation_function"]) != ("whisper", "gelu"):
            return None
        with safetensors.safe_open(weights_file, "pt") as stored:
            names = {key.partition("encoder.")[2]: key for key in stored.keys()}  # noqa: SIM118
            model = UnpaddedWhisper(
                lambda own: stored.get_tensor(names[own]).float(),
                layer,
                config["encoder_attention_heads"],
                mel_filters(prepare["feature_size"], prepare["n_fft"]),
                prepare["hop_length"],
            )
    except (OSError, ValueError, KeyError, safetensors.SafetensorError):
        return None
    dtype = fast_dtype(best_device())
    speed_up(model.eval().to(dtype), dtype)

    @torch.inference_mode()
    def together(pieces: Sequence[np.ndarray]) -> list[np.ndarray]:
        return [hidden.numpy() for hidden in model([torch.from_numpy(own).float() for own in pieces])]

    return Extractor(together)  # Batches would be no faster, and in 8 bits would change the features.
