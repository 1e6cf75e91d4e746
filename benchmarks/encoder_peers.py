"""w2v-BERT in other programs, each on one core. A setup returns a function from samples to features.

ONNX Runtime and OpenVINO get the graph of our own `Conformer`, which is kinder to them than that of
transformers: it has no position embedding for each pair of frames, and its pointwise convolutions are matrix
products, which they can round to 8 bits. All but transformers get our filter banks too.
"""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import torch
import transformers
from transformers.models.wav2vec2_bert.modeling_wav2vec2_bert import Wav2Vec2BertAdapterLayer

from cribless.audio.reading import SAMPLE_RATE
from cribless.features import pretrained
from cribless.features.conformer import Conformer, FilterBanks, Sizes
from cribless.features.frontend import FrontEnd

Encode = Callable[[np.ndarray], np.ndarray]
_EVERY = 4  # CTranslate2's error is measured on one dimension in so many.
os.environ.update(ORT_DISABLE_TELEMETRY="1", NNCF_CI="1")  # Else these libraries report their use.


@dataclass(frozen=True)
class Given:
    """What a setup has: other `clips` than those that are timed, and a `folder` that all setups share."""

    front_end: FrontEnd
    clips: Sequence[np.ndarray]
    folder: Path

    def load(self, kind: Any, **options: Any) -> Any:
        return pretrained.load(kind, self.front_end.encoder, self.front_end.revision, **options)

    def model(self, **options: Any) -> Any:
        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        return self.load(transformers.AutoModel, num_hidden_layers=self.front_end.layer, **options).eval()


def stock(given: Given, dtype: torch.dtype) -> Encode:
    """transformers' own model and filter banks."""
    model, prepare = given.model(dtype=dtype), given.load(transformers.AutoFeatureExtractor)

    @torch.inference_mode()
    def encode(samples: np.ndarray) -> np.ndarray:
        bands = prepare(samples, sampling_rate=SAMPLE_RATE, return_tensors="pt").input_features
        return model(bands.to(dtype)).last_hidden_state[0].float().numpy()

    return encode


def _on_bands(compute: Callable[[np.ndarray], Any]) -> Encode:
    filter_banks = FilterBanks()
    return lambda samples: np.array(compute(filter_banks(samples)[None].numpy()))[0]


def _add_sampling_adapter(model: Any) -> None:
    """CTranslate2 insists on an adapter, which halves the frame rate and starts with a layer norm.

    This one only passes on a sample of the features, for under 1% of the work of 16 layers. Its norm takes
    over the scale of the last layer's.
    """
    width, last = model.config.hidden_size, model.encoder.layers[-1]
    kept = torch.eye(width)[::_EVERY]
    small = transformers.Wav2Vec2BertConfig(output_hidden_size=len(kept), intermediate_size=16)
    layer: Any = Wav2Vec2BertAdapterLayer(small)
    layer.residual_conv, layer.self_attn_conv = (torch.nn.Conv1d(width, 2 * len(kept), 3) for _ in range(2))
    for parameter in layer.requires_grad_(False).parameters():
        parameter.zero_()
    layer.residual_conv.weight[: len(kept), :, 1] = 2 * kept  # The gates are half open.
    layer.residual_layer_norm = last.final_layer_norm
    layer.self_attn_layer_norm, last.final_layer_norm = torch.nn.LayerNorm(width), torch.nn.LayerNorm(width)
    model.adapter = torch.nn.ModuleDict({"layers": torch.nn.ModuleList([layer])})
    model.config.num_adapter_layers, model.config.return_hidden = 1, True


def in_ctranslate2(given: Given, compute_type: str) -> Encode | None:
    """CTranslate2's own w2v-BERT, with NaN for the features that it hides; or None if it lacks the type."""
    import ctranslate2
    from ctranslate2.converters.transformers import Wav2Vec2BertLoader

    if compute_type not in ctranslate2.get_supported_compute_types("cpu"):
        return None
    _add_sampling_adapter(model := given.model())
    recogniser = SimpleNamespace(wav2vec2_bert=model.requires_grad_(False), lm_head=torch.nn.Linear(1, 1))
    spec, folder = Wav2Vec2BertLoader().get_model_spec(recogniser), given.folder / compute_type
    spec.register_vocabulary(["<unk>"])
    spec.validate()
    spec.optimize(quantization=compute_type)
    folder.mkdir()
    spec.save(str(folder))
    encoder = ctranslate2.models.Wav2Vec2Bert(str(folder), compute_type=compute_type, intra_threads=1)

    def compute(bands: np.ndarray) -> np.ndarray:
        features = np.full((*bands.shape[:2], model.config.hidden_size), np.nan, np.float32)
        features[:, ::2, ::_EVERY] = np.array(encoder.encode(ctranslate2.StorageView.from_array(bands)))
        return features

    return _on_bands(compute)


class _OneClip(torch.nn.Module):
    """`Conformer` on (1, frames, 160), with nothing that would fix the number of frames in a trace."""

    def __init__(self, model: Any) -> None:
        super().__init__()
        config = model.config
        self.left, self.right = config.left_max_position_embeddings, config.right_max_position_embeddings
        sizes = Sizes(config.num_hidden_layers, config.num_attention_heads, self.left, self.right)
        self.whole = Conformer(model.state_dict().__getitem__, sizes, torch.device("cpu"), torch.float32, {})

    def forward(self, bands: torch.Tensor) -> torch.Tensor:
        hidden, times = self.whole.project(bands), torch.arange(bands.shape[1])
        distances = (times - times[:, None]).clamp(-self.left, self.right) + self.left
        for layer in self.whole.layers:
            hidden = layer(hidden, distances[None, None])
        return hidden


def _exported(given: Given) -> Path:
    path = given.folder / "float32.onnx"
    if not path.exists():
        example, shapes = FilterBanks()(given.clips[0])[None], [{1: torch.export.Dim.DYNAMIC}]
        model = _OneClip(given.model()).eval()
        torch.onnx.export(
            model, (example,), path, input_names=["bands"], dynamic_shapes=shapes, verbose=False
        )
    return path


def in_onnx_runtime(given: Given, by_blocks: bool) -> Encode:
    """Products in 8 bits. Their inputs are rounded as they come: as a whole, or else `by_blocks` of a row."""
    import onnxruntime
    from onnxruntime.quantization import quantize_dynamic
    from onnxruntime.quantization.matmul_nbits_quantizer import MatMulNBitsQuantizer

    path = given.folder / f"int8_{by_blocks}.onnx"
    if by_blocks:
        rounding = MatMulNBitsQuantizer(
            str(_exported(given)), bits=8, block_size=128, is_symmetric=True, accuracy_level=4
        )
        rounding.process()
        rounding.model.save_model_to_file(str(path))
    else:
        quantize_dynamic(_exported(given), path, op_types_to_quantize=["MatMul"], per_channel=True)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    session = onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"])
    return _on_bands(lambda bands: session.run(None, {"bands": bands})[0])


def in_openvino(given: Given, rounding: str = "") -> Encode:
    """bfloat16 where the processor has it; and with a `rounding`, the products with weights in 8 bits.

    If that is "dynamic", their inputs are rounded as they come. If "static", their ranges are fixed
    beforehand on the given clips, after SmoothQuant (Xiao et al., 2023).
    """
    import openvino

    core = openvino.Core()
    model = core.read_model(_exported(given))
    settings = {"INFERENCE_NUM_THREADS": "1", "ENABLE_CPU_PINNING": "NO"}
    if rounding:
        import nncf
    if rounding == "dynamic":
        model = nncf.compress_weights(model, mode=nncf.CompressWeightsMode.INT8_ASYM)
        settings["DYNAMIC_QUANTIZATION_GROUP_SIZE"] = "128"
    elif rounding == "static":  # These choices gave both less error and more speed than NNCF's defaults.
        products = (op for op in model.get_ops() if op.get_type_name() == "MatMul")
        by_head = [op.get_friendly_name() for op in products if len(op.get_output_partial_shape(0)) != 3]
        smoothing = nncf.AdvancedSmoothQuantParameters(matmul=0.5)
        model = nncf.quantize(
            model,
            nncf.Dataset([FilterBanks()(clip)[None].numpy() for clip in given.clips]),
            model_type=nncf.ModelType.TRANSFORMER,
            subset_size=len(given.clips),
            ignored_scope=nncf.IgnoredScope(names=by_head, types=["GroupConvolution"]),
            advanced_parameters=nncf.AdvancedQuantizationParameters(smooth_quant_alphas=smoothing),
        )
    request = core.compile_model(model, "CPU", settings).create_infer_request()
    return _on_bands(lambda bands: request.infer([bands])[0])
