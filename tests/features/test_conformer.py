"""Our own w2v-BERT against that of transformers."""

import json
import os
import platform
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import safetensors.torch
import torch
import transformers
from devices import DEVICES
from helpers import ROOT, Language, speech, tone

from cribless.errors import InputError
from cribless.features import device, hub
from cribless.features.conformer import Conformer, FilterBanks, Sizes
from cribless.features.conformer_bytes import ByteConformer
from cribless.features.extract import FeatureCache
from cribless.features.frontend import FrontEnd, choose_front_end

CPU, SIZES = torch.device("cpu"), Sizes(layers=3, heads=2, left=12, right=3)
SAMPLES = Language(0).speak(["kata", "mesi"])[0].astype("f4")
needs_bytes = pytest.mark.skipif(platform.machine() != "x86_64", reason="8 bits need an x86-64 processor")


def chosen(folder, layer=3):
    return choose_front_end(str(folder), layer, ROOT / "conf/mfcc.conf")


def stock_bands(samples):
    prepare = transformers.SeamlessM4TFeatureExtractor(padding_value=1.0)
    return prepare(samples, sampling_rate=16000, return_tensors="pt").input_features[0]


def stock_features(model, samples):
    with torch.no_grad():
        return model(stock_bands(samples)[None]).last_hidden_state[0].numpy()


def error(found, expected):
    """The root mean square, in units of each dimension's deviation."""
    return np.sqrt(np.mean(((np.asarray(found) - expected) / expected.std(axis=0)) ** 2))


@pytest.fixture(scope="module")
def clips(conformer):
    """Inputs of lengths around the reach of attention and the rounding of rows, and the true outputs."""
    torch.manual_seed(1)
    inputs = [torch.randn(frames, 160) for frames in (17, 1, 600, 2, 16, 4, 13, 75)]
    return inputs, [conformer[0](clip[None]).last_hidden_state[0] for clip in inputs]


@pytest.mark.parametrize("length", [720, 879, 880, 1600, 16000, 16160, 16333])
def test_the_filter_banks_are_those_of_transformers(length):
    samples = np.resize(SAMPLES[3000:], length)
    torch.testing.assert_close(FilterBanks()(samples), stock_bands(samples), atol=5e-3, rtol=0)


def test_the_filter_banks_of_a_clip_with_digital_silence_are_those_of_transformers():
    samples = np.pad(SAMPLES, 8000)
    torch.testing.assert_close(FilterBanks()(samples), stock_bands(samples), atol=1e-3, rtol=0)


def test_digital_silence_has_level_filter_banks():
    assert not FilterBanks()(np.zeros(16000, "f4")).any()


@pytest.mark.parametrize("samples", [SAMPLES[:0], SAMPLES[:1], SAMPLES[:399], SAMPLES[:560], 0 * SAMPLES[:9]])
def test_a_clip_that_is_shorter_than_a_frame_gets_one(conformer, samples):
    features = chosen(conformer[1]).extractor()(samples)
    assert features.shape == (1, 40) and np.isfinite(features).all()


@pytest.mark.parametrize("name", DEVICES)
def test_the_conformer_is_that_of_transformers(conformer, clips, name):
    ours = Conformer(conformer[0].state_dict().__getitem__, SIZES, torch.device(name), torch.float32, {})
    tolerance = 1e-4 if name == "cpu" else 1e-2  # A GPU's convolutions are in TF32.
    torch.testing.assert_close(ours(clips[0]), clips[1], atol=tolerance, rtol=0, check_device=False)


@needs_bytes
@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
@pytest.mark.parametrize(("bits", "most"), [(8, 0.04), (7, 0.06)])
def test_the_conformer_in_bytes_is_close_to_that_of_transformers(conformer, clips, bits, most, dtype):
    if bits > device.conformer_precision(CPU).bits:
        pytest.skip("Weights of 8 bits need VNNI.")
    found = ByteConformer(conformer[0].state_dict().__getitem__, SIZES, bits, dtype, {})(clips[0])
    errors = [(own - true).norm() / true.norm() for own, true in zip(found, clips[1], strict=True)]
    assert max(errors) < most


@needs_bytes
@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
def test_the_conformer_in_bytes_gives_the_same_bits_in_any_batch(conformer, clips, dtype):
    bits = device.conformer_precision(CPU).bits
    model = ByteConformer(conformer[0].state_dict().__getitem__, SIZES, bits, dtype, {})
    torch.testing.assert_close(model(clips[0]), [model([clip])[0] for clip in clips[0]], atol=0, rtol=0)


@needs_bytes
def test_a_processor_with_only_avx2_gets_weights_that_cannot_overflow(conformer, tmp_path):
    chosen(conformer[1]).save(tmp_path)
    np.save(tmp_path / "samples.npy", SAMPLES)
    program = (
        "import numpy as np, pathlib; from cribless.features.frontend import FrontEnd;"
        "front_end = FrontEnd.load(pathlib.Path()); print(front_end.precision());"
        "np.save('features.npy', front_end.extractor()(np.load('samples.npy')))"
    )
    limits = {"ONEDNN_MAX_CPU_ISA": "AVX2", "CRIBLESS_DEVICE": "cpu"}
    said = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=os.environ | limits)
    assert b"float32, bits=7" in said
    assert error(np.load(tmp_path / "features.npy"), stock_features(conformer[0], SAMPLES)) < 0.1


def test_another_kind_of_processor_computes_in_float32(monkeypatch):
    monkeypatch.setattr(platform, "machine", lambda: "aarch64")
    monkeypatch.setattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)
    assert device.conformer_precision(CPU) == device.Precision(torch.float32)
    monkeypatch.setenv("CRIBLESS_PRECISION", "int8")
    with pytest.raises(InputError, match="set it to float32 or bfloat16"):
        device.conformer_precision(CPU)


@pytest.mark.parametrize(("precision", "most"), [("float32", 0.002), ("bfloat16", 0.06), ("", 0.1)])
def test_a_conformer_cut_short_gives_that_layer_of_the_whole(conformer, monkeypatch, precision, most):
    monkeypatch.setenv("CRIBLESS_PRECISION", precision)
    layers = conformer[0](stock_bands(SAMPLES)[None], output_hidden_states=True).hidden_states
    front_end = chosen(conformer[1], 2)
    assert (front_end.options, front_end.frame_shift) == ({"precision": "fastest"}, 0.02)
    assert error(front_end.extractor()(SAMPLES), layers[2][0].numpy()) < most


@pytest.mark.parametrize("has_adapter", [False, True])
def test_a_recognisers_head_is_left_out(save_conformer, tmp_path, has_adapter):
    model = save_conformer(tmp_path, transformers.Wav2Vec2BertForCTC, vocab_size=9, add_adapter=has_adapter)
    model.wav2vec2_bert.adapter = None
    assert error(chosen(tmp_path).extractor()(SAMPLES), stock_features(model.wav2vec2_bert, SAMPLES)) < 0.1


@pytest.mark.parametrize("unusual", [{"position_embeddings_type": "rotary"}, {"hidden_act": "relu"}])
def test_an_unusual_w2v_bert_is_left_to_transformers(save_conformer, tmp_path, unusual):
    model, front_end = save_conformer(tmp_path, **unusual), chosen(tmp_path)
    assert not front_end.options
    assert error(front_end.extractor()(SAMPLES), stock_features(model, SAMPLES)) < 0.1


def test_a_w2v_bert_of_an_earlier_release_is_still_computed_by_transformers(conformer, monkeypatch):
    monkeypatch.setenv("CRIBLESS_DEVICE", "cpu")
    monkeypatch.setattr("cribless.features.encoder.fast_dtype", lambda _: torch.float32)
    features = FrontEnd(str(conformer[1]), 3, {}, 0.02).extractor()(SAMPLES)
    np.testing.assert_array_equal(features, stock_features(conformer[0], SAMPLES))


def test_the_cache_keeps_each_precisions_features_apart(conformer, monkeypatch, tmp_path):
    front_end, found = chosen(conformer[1]), []
    for precision in ("float32", "bfloat16", "float32"):
        monkeypatch.setenv("CRIBLESS_PRECISION", precision)
        cache = FeatureCache(front_end, tmp_path)
        found.append((cache.get_many([SAMPLES])[0], cache.computed))
    assert [computed for _, computed in found] == [1, 1, 0]
    assert found[0][0] == found[2][0] != found[1][0]


def test_an_unknown_precision_is_refused(conformer, monkeypatch):
    monkeypatch.setenv("CRIBLESS_PRECISION", "int4")
    with pytest.raises(InputError, match="CRIBLESS_PRECISION is 'int4'.*float32"):
        FeatureCache(chosen(conformer[1]))


def with_config(**changes):
    def damage(folder):
        path = folder / "config.json"
        path.write_text(json.dumps(json.loads(path.read_text()) | changes))

    return damage


def without_a_tensor(folder):
    tensors = safetensors.torch.load((folder / "model.safetensors").read_bytes())
    del tensors["encoder.layers.2.final_layer_norm.bias"]
    safetensors.torch.save_file(tensors, folder / "model.safetensors")


DAMAGES = {
    "weights cut short": lambda folder: os.truncate(folder / "model.safetensors", 50_000),
    "empty weights": lambda folder: os.truncate(folder / "model.safetensors", 0),
    "no weights": lambda folder: (folder / "model.safetensors").unlink(),
    "a tensor missing": without_a_tensor,
    "configuration cut short": lambda folder: os.truncate(folder / "config.json", 50),
    "a list": lambda folder: (folder / "config.json").write_text("[]"),
    "more distances than keys": with_config(left_max_position_embeddings=5000),
    "a negative reach": with_config(left_max_position_embeddings=16, right_max_position_embeddings=-1),
    "other heads": with_config(num_attention_heads=3),
    "no heads": with_config(num_attention_heads=0),
    "another activation": with_config(hidden_act="relu"),
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_damaged_files_are_named(conformer, tmp_path, damage):
    folder = shutil.copytree(conformer[1], tmp_path / "encoder")
    DAMAGES[damage](folder)
    with pytest.raises(InputError, match=f"files in {folder} are damaged"):
        FrontEnd(str(folder), 3, {"precision": "fastest"}, 0.02).extractor()


def test_an_encoders_folder_that_has_changed_or_gone_is_named(conformer, tmp_path):
    front_end = chosen(folder := shutil.copytree(conformer[1], tmp_path / "encoder"))
    with_config(left_max_position_embeddings=11, right_max_position_embeddings=4)(folder)
    with pytest.raises(InputError, match="has changed since"):
        front_end.extractor()
    shutil.rmtree(folder)
    with pytest.raises(InputError, match=f"{folder} is missing"):
        front_end.extractor()


@pytest.mark.parametrize("length", [480_000, 480_001, 480_240, 960_079, 960_080, 961_000])
def test_a_long_clip_has_as_many_frames_in_parts_as_whole(conformer, length):
    samples = np.resize(SAMPLES, length)
    assert len(chosen(conformer[1], 1).extractor()(samples)) == len(stock_bands(samples))


def test_a_long_clips_parts_keep_their_times(conformer):
    extract = chosen(conformer[1], 1).extractor()
    samples = np.concatenate([np.resize(SAMPLES, 20 * 16000), tone(20).astype("f4")])
    np.testing.assert_array_equal(extract(samples)[1000:], extract(samples[20 * 16000 :]))


def test_the_default_encoder_is_that_of_transformers_on_its_real_weights(monkeypatch):
    """transformers' model maps its weights from the file, and only one of ours is in memory at a time."""
    front_end, samples = FrontEnd.load(ROOT / "models/w2v-bert-16"), speech().astype("f4")
    front_end.download()
    folder = hub.folder_of(front_end.encoder, front_end.revision)

    def expected(layers):
        return stock_features(
            transformers.AutoModel.from_pretrained(folder, num_hidden_layers=layers), samples
        )

    assert error(front_end.extractor()(samples), expected(front_end.layer)) < 0.2
    monkeypatch.setenv("CRIBLESS_PRECISION", "float32")
    assert error(replace(front_end, layer=2).extractor()(samples), expected(2)) < 0.005
