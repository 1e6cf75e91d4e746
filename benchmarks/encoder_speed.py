"""The default encoder on one core: beside the processor's own matrix products, and beside CTranslate2."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import ctranslate2
import numpy as np
import torch
import transformers

from cribless.features import pretrained
from cribless.features.device import fast_dtype
from cribless.features.frontend import FrontEnd
from cribless.features.whisper import UnpaddedWhisper

Encode = Callable[[np.ndarray], np.ndarray]
_SIDE = 1024  # Of the square matrices whose product shows the processor's best rate.


class Measured(NamedTuple):
    """An encoder's seconds, and its features' root mean square error. Those have unit variance."""

    seconds: float
    error: float


class Comparison(NamedTuple):
    ours: Measured
    ctranslate2: Measured
    products: float  # The seconds that the encoder's matrix products would take at the best rate.


def _seconds(job: Callable[[], object]) -> float:
    began = time.process_time()
    job()
    return time.process_time() - began


def _in_ctranslate2(model: Any, prepare: Any, name: str, folder: Path) -> Encode:
    """Convert the cut model to 8 bits. Its last norm loses its learned scale, as in `UnpaddedWhisper`."""
    model.get_encoder().layer_norm.reset_parameters()
    for part in (model, pretrained.load(transformers.AutoTokenizer, name)):
        part.save_pretrained(folder / "cut")
    converter = ctranslate2.converters.TransformersConverter(str(folder / "cut"))
    converted = converter.convert(str(folder / "converted"), quantization="int8", force=True)
    whisper = ctranslate2.models.Whisper(converted, compute_type="int8", intra_threads=1)

    def encode(samples: np.ndarray) -> np.ndarray:
        bands = prepare(samples, sampling_rate=16000, padding="longest", return_tensors="np").input_features
        return np.array(whisper.encode(ctranslate2.StorageView.from_array(np.ascontiguousarray(bands))))[0]

    return encode


def _multiplications(config: Any, frames: int) -> int:
    """In the convolutions, and in each layer's projections, attention and feed-forward part."""
    width = config.d_model
    layer = 4 * width**2 + 2 * frames * width + 2 * width * config.encoder_ffn_dim
    return frames * (6 * config.num_mel_bins * width + 3 * width**2 + config.encoder_layers * layer)


def compare_encoders(front_end: FrontEnd, clips: Sequence[np.ndarray], folder: Path) -> Comparison:
    """Time each way on `clips`, clip by clip in turn, so that all meet the same load. `folder` is scratch."""
    torch.set_num_threads(1)
    name, kind = front_end.encoder, transformers.WhisperForConditionalGeneration
    model = pretrained.load(kind, name, encoder_layers=front_end.layer).eval()
    prepare = pretrained.load(transformers.AutoFeatureExtractor, name)
    exact = UnpaddedWhisper.of(model.get_encoder(), prepare).requires_grad_(False)
    ways = front_end.extractor(), _in_ctranslate2(model, prepare, name, folder)
    square = torch.randn(_SIDE, _SIDE).to(fast_dtype(torch.device("cpu")))
    seconds, squares, products = np.zeros(2), np.zeros(2), 0.0
    for clip in clips:
        truth, found = exact(torch.from_numpy(clip)).numpy(), list[np.ndarray]()
        seconds += [_seconds(lambda: found.append(encode(clip))) for encode in ways]  # noqa: B023
        squares += [np.mean((features - truth) ** 2) for features in found]
        products += _seconds(lambda: square @ square) * _multiplications(model.config, len(truth)) / _SIDE**3
    ours, theirs = map(Measured, seconds.tolist(), np.sqrt(squares / len(clips)).tolist())
    return Comparison(ours, theirs, products)
