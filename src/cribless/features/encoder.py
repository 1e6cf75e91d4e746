"""A hidden layer of a Hugging Face speech encoder."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
import torch
import transformers
from torch.nn.utils import parametrize, rnn

from cribless.audio.reading import SAMPLE_RATE
from cribless.errors import InputError
from cribless.features import conformer_files, hub, pretrained
from cribless.features.batches import Extractor
from cribless.features.convolutions import MatrixConvolutions
from cribless.features.device import batch_seconds, best_device, fast_dtype, mixed_precision
from cribless.features.linear import speed_up
from cribless.features.whisper import UnpaddedWhisper


@contextmanager
def _loading(name: str) -> Iterator[None]:
    # Dropping the upper layers makes the library report their weights as unused.
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot load the encoder '{name}': {str(error).splitlines()[0]} Check the network, and give "
            "--encoder a model on huggingface.co, a folder that holds one, or 'mfcc'."
        ) from None


def _config(name: str, layer: int, revision: str = "") -> Any:
    with _loading(name):
        config = pretrained.load(transformers.AutoConfig, name, revision)
    if not hasattr(config, "conv_stride") and config.model_type not in ("whisper", "wav2vec2-bert"):
        raise InputError(
            f"--encoder {name} is no speech encoder. Use one like wav2vec 2.0, HuBERT or Whisper."
        )
    if layer > config.num_hidden_layers:
        raise InputError(f"--encoder {name} has {config.num_hidden_layers} layers. Lower --encoder-layer.")
    config.num_hidden_layers = layer
    if config.model_type == "whisper":
        config.decoder_layers = 0  # The decoder is never run, and would only take time to load.
    return config


def _stride(config: Any) -> int:
    """Samples between frames. The encoders that read filter banks halve a 10 ms rate."""
    return math.prod(getattr(config, "conv_stride", [320]))


def frame_shift(name: str, layer: int) -> float:
    """Seconds between the frames of an encoder's layers."""
    return _stride(_config(name, layer)) / SAMPLE_RATE


def has_adapter(name: str, layer: int) -> bool:
    """Whether an encoder ends in convolutions that lower its frame rate for a text decoder."""
    return bool(getattr(_config(name, layer), "add_adapter", False))


def revision_of(name: str) -> str:
    """The commit or the digest of an encoder as it is now."""
    with _loading(name):
        return pretrained.revision_of(name)


def is_whisper(name: str, layer: int) -> bool:
    """Whether the encoder with this name or folder is one of Whisper's."""
    return _config(name, layer).model_type == "whisper"


def is_conformer(name: str, layer: int) -> bool:
    """Whether the encoder is built as w2v-BERT 2.0 is, and has its weights in one safetensors file."""
    config = _config(name, layer)
    return conformer_files.is_usual(config.to_dict()) and hub.has_safetensors(name)


class _Encoder:
    def __init__(self, name: str, layer: int, unpadded: bool, revision: str, keeps_adapter: bool) -> None:
        pretrained.check_revision(name, revision)
        config = _config(name, layer, revision)
        if getattr(config, "add_adapter", False):
            config.add_adapter = keeps_adapter
        with _loading(name):
            self._prepare = pretrained.load(transformers.AutoFeatureExtractor, name, revision)
            model = pretrained.load(
                transformers.AutoModel, name, revision, config=config, dtype=torch.float32
            )
        model = model.get_encoder() if config.is_encoder_decoder else model
        for module in list(model.modules()):
            if parametrize.is_parametrized(module, "weight"):  # Else it is computed again on every call.
                parametrize.remove_parametrizations(module, "weight")
        self._shift = _stride(config)
        self._device = best_device()
        # A GPU keeps the weights in full, and mixes precisions as it goes.
        self._dtype = fast_dtype(self._device) if self._device.type == "cpu" else torch.float32
        # Other encoders read their layers' weights in ways of their own, and stay as they are.
        self._is_known = config.model_type in ("wav2vec2", "hubert") and not getattr(config, "add_adapter", 0)
        tuned = self._device.type == "cpu" and self._is_known
        if tuned and config.feat_extract_norm == "group":
            model.feature_extractor = MatrixConvolutions(model.feature_extractor.conv_layers)
        self._unpadded = unpadded
        if unpadded:
            model = UnpaddedWhisper.of(model, self._prepare)
        self._model = model.eval().to(self._device, self._dtype)
        if tuned or (unpadded and self._device.type == "cpu"):
            speed_up(self._model, self._dtype)

    def _inputs(self, samples: np.ndarray) -> torch.Tensor:
        prepared = self._prepare(samples, sampling_rate=SAMPLE_RATE, return_tensors="pt")
        return prepared[self._prepare.model_input_names[0]].to(self._device, self._dtype)

    def _together(self, pieces: Sequence[np.ndarray]) -> list[torch.Tensor]:
        """The convolutions may normalise over time, which padding would upset, so they are not batched."""
        frames = [self._model.feature_extractor(self._inputs(samples))[0].T for samples in pieces]
        projected = self._model.feature_projection(rnn.pad_sequence(frames, batch_first=True))
        present = rnn.pad_sequence([f.new_ones(len(f), dtype=torch.bool) for f in frames], batch_first=True)
        hidden = self._model.encoder(
            projected[0] if isinstance(projected, tuple) else projected, attention_mask=present
        ).last_hidden_state
        return [padded[: len(own)] for padded, own in zip(hidden, frames, strict=True)]

    def _hidden(self, pieces: Sequence[np.ndarray]) -> list[torch.Tensor]:
        if self._unpadded:
            return self._model([torch.from_numpy(samples).float() for samples in pieces])
        if len(pieces) > 1:
            return self._together(pieces)
        hidden = self._model(self._inputs(pieces[0])).last_hidden_state[0]
        return [hidden[: math.ceil(len(pieces[0]) / self._shift)]]  # Whisper pads to 30 s.

    @torch.inference_mode()
    def features(self, pieces: Sequence[np.ndarray]) -> list[np.ndarray]:
        with mixed_precision(self._device) if self._device.type != "cpu" else nullcontext():
            return [hidden.float().cpu().numpy() for hidden in self._hidden(pieces)]

    def batch_seconds(self) -> float:
        return batch_seconds(self._device) if self._is_known or self._unpadded else 0.0


def open_encoder(
    name: str, layer: int, unpadded: bool = False, revision: str = "", keeps_adapter: bool = False
) -> Extractor:
    """Any speech encoder of transformers, cut after `layer`.

    `unpadded` is for Whisper, which otherwise pads each piece to 30 seconds. `revision` is from
    `revision_of`. An adapter is cut off, unless a model was trained with it.
    """
    encoder = _Encoder(name, layer, unpadded, revision, keeps_adapter)
    return Extractor(encoder.features, encoder.batch_seconds())
