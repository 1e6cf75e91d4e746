"""A hidden layer of a Hugging Face speech encoder."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
import transformers
from torch.nn.utils import parametrize

from cribless.data.audio import SAMPLE_RATE
from cribless.errors import InputError
from cribless.features.convolutions import MatrixConvolutions
from cribless.features.device import best_device, fast_dtype
from cribless.features.linear import speed_up


@contextmanager
def _loading(name: str) -> Iterator[None]:
    # Dropping the upper layers makes the library report their weights as unused.
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    try:
        yield
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot load the encoder '{name}': {str(error).splitlines()[0]} Check the network, and give "
            "--encoder a model on huggingface.co, a folder that holds one, or 'mfcc'."
        ) from None


def _config(name: str, layer: int) -> Any:
    with _loading(name):
        config = transformers.AutoConfig.from_pretrained(name)
    if not hasattr(config, "conv_stride") and config.model_type not in ("whisper", "wav2vec2-bert"):
        raise InputError(
            f"--encoder {name} is no speech encoder. Use one like wav2vec 2.0, HuBERT or Whisper."
        )
    if layer > config.num_hidden_layers:
        raise InputError(f"--encoder {name} has {config.num_hidden_layers} layers. Lower --encoder-layer.")
    config.num_hidden_layers = layer
    return config


def frame_shift(name: str, layer: int) -> float:
    """Seconds between frames. The encoders that read filter banks halve a 10 ms rate."""
    return math.prod(getattr(_config(name, layer), "conv_stride", [320])) / SAMPLE_RATE


class Encoder:
    def __init__(self, name: str, layer: int) -> None:
        config = _config(name, layer)
        with _loading(name):
            self._prepare = transformers.AutoFeatureExtractor.from_pretrained(name)
            model = transformers.AutoModel.from_pretrained(name, config=config, dtype=torch.float32)
        model = model.get_encoder() if config.is_encoder_decoder else model
        for module in list(model.modules()):
            if parametrize.is_parametrized(module, "weight"):  # Else it is computed again on every call.
                parametrize.remove_parametrizations(module, "weight")
        self._shift = frame_shift(name, layer) * SAMPLE_RATE
        self._device = best_device()
        self._dtype = fast_dtype(self._device)
        # Other encoders read their layers' weights in ways of their own, and stay as they are.
        tuned = self._device.type == "cpu" and config.model_type in ("wav2vec2", "hubert")
        if tuned and config.feat_extract_norm == "group":
            model.feature_extractor = MatrixConvolutions(model.feature_extractor.conv_layers)
        self._model = model.eval().to(self._device, self._dtype)
        if tuned:
            speed_up(self._model, self._dtype)

    @torch.inference_mode()
    def __call__(self, samples: np.ndarray) -> np.ndarray:
        prepared = self._prepare(samples, sampling_rate=SAMPLE_RATE, return_tensors="pt")
        inputs = prepared[self._prepare.model_input_names[0]].to(self._device, self._dtype)
        hidden = self._model(inputs).last_hidden_state[0]
        return hidden[: math.ceil(len(samples) / self._shift)].float().cpu().numpy()  # Whisper pads to 30 s.
