#!/usr/bin/env python3
"""Times the default encoder on one core, beside other programs, and prints the table.

The clips are drawn from the files under <audio>. Times are the processor's, and include the filter
banks but no loading. The error is the root mean square against transformers in float32, in units of each
dimension's deviation. The peers: pip install ctranslate2 onnxscript onnxruntime openvino nncf
"""

import logging
import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import torch
import transformers
from encoder_peers import Encode, Given, in_ctranslate2, in_onnx_runtime, in_openvino, stock

from cribless.audio.reading import SAMPLE_RATE, stream
from cribless.environment import PRECISION, own_recipes, suit_to_networks, variables
from cribless.errors import InputError
from cribless.features import pretrained
from cribless.features.device import fast_dtype
from cribless.features.frontend import FrontEnd
from cribless.features.whisper import UnpaddedWhisper
from cribless.files import visible_files
from cribless.jobs import tool

log = logging.getLogger("cribless.encoder_speed")

_ONE_CORE = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "CRIBLESS_DEVICE": "cpu"}
# Each library has a variable of its own, by which it behaves as on a processor without BF16 and VNNI.
_AVX2 = {
    "ONEDNN_MAX_CPU_ISA": "AVX2",
    "ATEN_CPU_CAPABILITY": "avx2",
    "MKL_ENABLE_INSTRUCTIONS": "AVX2",
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "",
}
_LONGEST = 30 * SAMPLE_RATE  # Of a longer clip, our encoder hears the parts, and the others the whole.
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


def _whisper_in_ctranslate2(model: Any, prepare: Any, name: str, folder: Path) -> Encode:
    """Convert the cut model to 8 bits. Its last norm loses its learned scale, as in `UnpaddedWhisper`."""
    import ctranslate2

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
    """Time a Whisper each way, clip by clip in turn, so that all meet the same load. `folder` is scratch."""
    torch.set_num_threads(1)
    name, kind = front_end.encoder, transformers.WhisperForConditionalGeneration
    model = pretrained.load(kind, name, encoder_layers=front_end.layer).eval()
    prepare = pretrained.load(transformers.AutoFeatureExtractor, name)
    exact = UnpaddedWhisper.of(model.get_encoder(), prepare).requires_grad_(False)
    ways = front_end.extractor(), _whisper_in_ctranslate2(model, prepare, name, folder)
    square = torch.randn(_SIDE, _SIDE).to(fast_dtype(torch.device("cpu")))
    seconds, squares, products = np.zeros(2), np.zeros(2), 0.0
    for clip in clips:
        truth, found = exact([torch.from_numpy(clip)])[0].numpy(), list[np.ndarray]()
        seconds += [_seconds(lambda: found.append(encode(clip))) for encode in ways]  # noqa: B023
        squares += [np.mean((features - truth) ** 2) for features in found]
        products += _seconds(lambda: square @ square) * _multiplications(model.config, len(truth)) / _SIDE**3
    ours, theirs = map(Measured, seconds.tolist(), np.sqrt(squares / len(clips)).tolist())
    return Comparison(ours, theirs, products)


def _ours(given: Given) -> Encode:
    return given.front_end.extractor()


class Way(NamedTuple):
    """A row of the table. It runs in a process of its own, with these variables."""

    name: str
    setup: Callable[[Given], Encode | None]
    variables: dict[str, str] = {}


WAYS = (
    Way("`transformers`, float32", partial(stock, dtype=torch.float32)),
    Way("`transformers`, bfloat16", partial(stock, dtype=torch.bfloat16)),
    *(Way(f"cribless, {name}", _ours, {PRECISION: name}) for name in ("float32", "bfloat16", "int8")),
    Way("cribless, int8, with AVX2 only", _ours, {PRECISION: "int8", **_AVX2}),
    *(Way(f"CTranslate2, {t}", partial(in_ctranslate2, compute_type=t)) for t in ("bfloat16", "int8")),
    Way("ONNX Runtime, int8", partial(in_onnx_runtime, by_blocks=False)),
    Way("ONNX Runtime, int8 by blocks", partial(in_onnx_runtime, by_blocks=True)),
    Way("OpenVINO, bfloat16", in_openvino),
    *(Way(f"OpenVINO, int8, {r}", partial(in_openvino, rounding=r)) for r in ("dynamic", "static")),
)


def _timed(way: Way, given: Given, clips: Sequence[np.ndarray]) -> tuple[float, np.ndarray] | str:
    """The seconds and all the clips' features, or else why there are none."""
    suit_to_networks()
    try:
        with redirect_stdout(sys.stderr):
            encode = way.setup(given)
    except ModuleNotFoundError as error:
        return f"needs {error.name}"
    if not encode:
        return "not on this processor"
    many = getattr(encode, "many", partial(map, encode))
    list(many(given.clips[:1]))  # The first call compiles.
    found: list[np.ndarray] = []
    return _seconds(lambda: found.extend(many(clips))), np.concatenate(found)


def _rows(ways: Sequence[Way], given: Given, clips: Sequence[np.ndarray]) -> Iterator[str]:
    """The first of the `ways` gives the true features."""
    truth = None
    for way in ways:
        log.info("%s", way.name)
        with variables(_ONE_CORE | way.variables), ProcessPoolExecutor(1, get_context("spawn")) as process:
            result = process.submit(_timed, way, given, clips).result()
        if isinstance(result, str):
            yield f"| {way.name} | {result} | |"
            continue
        seconds, features = result
        truth = features if truth is None else truth
        error = np.sqrt(np.nanmean(((features - truth) / truth.std(axis=0)) ** 2))
        yield f"| {way.name} | {sum(map(len, clips)) / SAMPLE_RATE / seconds:.1f} | {error:.3f} |"


def _clips(files: Sequence[Path], seconds: float) -> list[np.ndarray]:
    """Whole clips, in an order that is random but always the same, until they last so long."""
    clips: list[np.ndarray] = []
    for number in np.random.default_rng(0).permutation(len(files)):
        if sum(map(len, clips)) < seconds * SAMPLE_RATE:
            clips.append(np.concatenate(list(stream(files[number])))[:_LONGEST])
    return clips


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--seconds", type=tool.positive, default=60.0, help="of speech to time")
    parser.add_argument("--layers", type=tool.count, help="by default, as many as the recogniser uses")
    parser.add_argument("--only", default="", help="the first row, and those whose names match this pattern")
    parser.add_paths("audio")
    args = parser.parse_args()
    if len(files := visible_files(args.audio)) < 2:
        raise InputError(f"{args.audio} has fewer than two files. Give a folder of short clips of speech.")
    front_end = FrontEnd.load(own_recipes() / "models/w2v-bert-16")
    front_end = replace(front_end, layer=args.layers or front_end.layer)
    front_end.download()
    clips, others = _clips(files[::2], args.seconds), _clips(files[1::2], args.seconds / 2)
    seconds = sum(map(len, clips)) / SAMPLE_RATE
    print(f"{front_end.layer} layers of {front_end.encoder} on {len(clips)} clips, {seconds:.0f} s in all:\n")
    print("| Program | Times real time on one core | Error |\n|---|---|---|")
    ways = [WAYS[0], *(way for way in WAYS[1:] if re.search(args.only, way.name))]
    with TemporaryDirectory() as scratch:
        for row in _rows(ways, Given(front_end, others, Path(scratch)), clips):
            print(row, flush=True)


if __name__ == "__main__":
    tool.run(main)
