import copy
import json
import shutil

import huggingface_hub
import numpy as np
import pytest
import torch
import transformers
from helpers import ROOT, Language, tone, write, write_wav

from cribless.data.clips import find_clips, make_data_dir
from cribless.errors import InputError
from cribless.features.convolutions import MatrixConvolutions
from cribless.features.device import fast_dtype
from cribless.features.extract import FeatureCache, write_features
from cribless.features.frontend import FrontEnd, choose_front_end
from cribless.features.linear import speed_up
from cribless.features.store import FeatureStore, index_features
from cribless.features.whisper import UnpaddedWhisper
from cribless.features.whisper_files import mel_filters, open_whisper

MFCC_CONF = ROOT / "conf/mfcc.conf"


def test_the_cache_is_keyed_by_samples_and_front_end_and_mends_itself(tmp_path, monkeypatch):
    monkeypatch.setenv("CRIBLESS_CACHE", str(tmp_path / "cache"))
    cache, samples = FeatureCache(choose_front_end("mfcc", 0, MFCC_CONF)), tone(1).astype("f4")
    first = cache.get_many([samples])[0]
    assert (cache.get_many([samples.copy()])[0], cache.computed) == (first, 1)
    (entry,) = (path for path in (tmp_path / "cache").rglob("*") if path.is_file())
    entry.write_bytes(entry.read_bytes()[:-5])
    assert (cache.get_many([samples])[0], cache.computed) == (first, 2)
    assert cache.get_many([samples / 2])[0] != first
    assert (
        FeatureCache(choose_front_end("mfcc", 0, write(tmp_path / "conf", "--num-ceps=5"))).get_many(
            [samples]
        )
        != first
    )


def test_features_are_normalised_by_speaker(tmp_path):
    language, folder = Language(0), tmp_path / "the feats"
    for speaker, gain in (("loud", 1), ("soft", 0.05)):
        write_wav(
            tmp_path / f"audio/{speaker}/a.wav", gain * language.speak(sum(language.sentences(40), []))[0]
        )
    data, front_end = (
        make_data_dir(find_clips(tmp_path / "audio"), folder, vad=False),
        choose_front_end("mfcc", 0, MFCC_CONF),
    )
    front_end.save(folder)
    write_features(data, data.utterances, FeatureCache(front_end), folder / "feats.1.ark")
    index_features(folder, 1)
    store = FeatureStore(folder)
    for names in data.by_speaker().values():
        features = np.concatenate([store.read(name, store.pooled_moments()) for name in names])
        assert features.shape == (pytest.approx(data.minutes * 3000, rel=0.2), 40)
        assert abs(features.mean(axis=0)).max() < 0.2 and abs(features.std(axis=0) - 1).max() < 0.2


def test_a_wrong_mfcc_option_names_its_line(tmp_path):
    with pytest.raises(InputError, match="line 2"):
        choose_front_end("mfcc", 0, write(tmp_path / "conf", "--num-ceps=13\n--num-cats=2\n"))


def test_an_encoder_cut_short_gives_that_layer_of_the_whole(tmp_path):
    torch.manual_seed(0)
    config = transformers.Wav2Vec2Config(
        hidden_size=32,
        num_hidden_layers=3,
        num_attention_heads=2,
        intermediate_size=32,
        conv_dim=[16] * 7,
        initializer_range=0.3,
    )
    model, prepare = transformers.Wav2Vec2Model(config).eval(), transformers.Wav2Vec2FeatureExtractor()
    model.save_pretrained(tmp_path)
    prepare.save_pretrained(tmp_path)
    samples = Language(0).speak(["kata"])[0].astype("f4")
    with torch.no_grad():
        layers = model(
            **prepare(samples, sampling_rate=16000, return_tensors="pt"), output_hidden_states=True
        )
    front_end = choose_front_end(str(tmp_path), 2, MFCC_CONF)
    features = front_end.extractor()(samples)
    distances = [np.abs(features - layer[0].numpy()).mean() for layer in layers.hidden_states]
    assert front_end.frame_shift == 0.02 and np.argmin(distances) == 2 and distances[2] < 0.1
    with pytest.raises(InputError, match="has 3 layers"):
        choose_front_end(str(tmp_path), 4, MFCC_CONF)


@pytest.fixture(scope="module")
def whisper(tmp_path_factory):
    """A random Whisper of three layers, and its folder."""
    torch.manual_seed(0)
    sizes = {f"{part}_{name}": 2 for part in ("encoder", "decoder") for name in ("attention_heads", "layers")}
    config = transformers.WhisperConfig(
        d_model=32, encoder_ffn_dim=32, decoder_ffn_dim=8, init_std=0.2, **sizes | {"encoder_layers": 3}
    )
    model, folder = transformers.WhisperModel(config).eval(), tmp_path_factory.mktemp("whisper")
    with torch.no_grad():
        for name, parameter in model.encoder.named_parameters():
            if name.endswith("bias"):
                parameter.normal_(std=0.2)
    model.save_pretrained(folder)
    transformers.WhisperFeatureExtractor().save_pretrained(folder)
    return model.encoder, folder


def test_unpadded_whisper_equals_the_stock_one_on_thirty_seconds(whisper):
    (encoder, folder), prepare = whisper, transformers.WhisperFeatureExtractor()
    samples = np.resize(Language(0).speak(["kata", "mesi"])[0], 30 * 16000).astype("f4")
    with torch.no_grad():
        stock = encoder(
            **prepare(samples, sampling_rate=16000, return_tensors="pt"), output_hidden_states=True
        )
        layers = [torch.nn.functional.layer_norm(layer[0], [32]) for layer in stock.hidden_states[:3]]
        cut = copy.deepcopy(encoder)
        cut.layers = cut.layers[:2]
        (exact,) = UnpaddedWhisper.of(cut, prepare)([torch.from_numpy(samples)])
    torch.testing.assert_close(exact, layers[2], atol=2e-3, rtol=1e-3)
    fast = choose_front_end(str(folder), 2, MFCC_CONF).extractor()(samples)
    distances = [np.abs(fast - layer.numpy()).mean() for layer in layers]
    assert np.argmin(distances) == 2 and distances[2] < 0.1


@pytest.mark.parametrize(("seconds", "frames"), [(0.01, 1), (0.1, 5), (2, 100), (2.01, 101), (33, 1650)])
def test_whisper_gives_a_frame_for_every_20_ms_of_any_length(whisper, seconds, frames):
    features = choose_front_end(str(whisper[1]), 1, MFCC_CONF).extractor()(tone(seconds).astype("f4"))
    assert features.shape == (frames, 32) and np.isfinite(features).all()


def test_a_long_clips_parts_go_through_whisper_in_turn(whisper):
    model, rows = UnpaddedWhisper.of(whisper[0], transformers.WhisperFeatureExtractor()), []
    model.layers[0].register_forward_pre_hook(lambda _, given: rows.append(given[2]))
    found = model([torch.from_numpy(tone(seconds)).float() for seconds in (1, 32, 2)])
    assert (rows, list(map(len, found))) == ([[50, 800, 100], [800]], [50, 1600, 100])


def test_a_whisper_front_end_of_format_1_is_still_padded(whisper, tmp_path):
    encoder, folder = whisper
    stored = {"format_version": 1, "encoder": str(folder), "layer": 3, "options": {}, "frame_shift": 0.02}
    write(tmp_path / "frontend.json", json.dumps(stored))
    samples, prepare = tone(2).astype("f4"), transformers.WhisperFeatureExtractor()
    with torch.no_grad():
        stock = encoder(**prepare(samples, sampling_rate=16000, return_tensors="pt")).last_hidden_state
    assert np.abs(FrontEnd.load(tmp_path).extractor()(samples) - stock[0, :100].numpy()).mean() < 0.05
    (tmp_path / "frontend.json").unlink()
    choose_front_end(str(folder), 3, MFCC_CONF).save(tmp_path)
    assert json.loads((tmp_path / "frontend.json").read_text())["format_version"] == 3


@pytest.mark.parametrize(("bias", "length"), [(False, 400), (True, 10639), (False, 10640), (True, 33333)])
def test_matrix_convolutions_equal_the_stock_ones(bias, length):
    torch.manual_seed(length)
    config = transformers.Wav2Vec2Config(
        hidden_size=32, num_hidden_layers=1, num_attention_heads=2, conv_dim=[16] * 7, conv_bias=bias
    )
    stock, samples = transformers.Wav2Vec2Model(config).feature_extractor.eval(), torch.randn(1, length) + 0.3
    with torch.no_grad():
        for parameter in stock.conv_layers[0].layer_norm.parameters():
            parameter.normal_()
        torch.testing.assert_close(
            MatrixConvolutions(stock.conv_layers)(samples), stock(samples), atol=1e-4, rtol=1e-3
        )


@pytest.mark.parametrize("dtype", {torch.float32, fast_dtype(torch.device("cpu"))})
def test_fast_linear_layers_keep_quiet_frames_beside_loud_ones(dtype):
    torch.manual_seed(0)
    model, rows = torch.nn.Sequential(torch.nn.Linear(64, 32)), torch.randn(1, 9, 64)
    rows[0, 0] *= 1000
    with torch.no_grad():
        expected = model(rows)
        speed_up(model.to(dtype), dtype)
        assert ((model(rows.to(dtype)) - expected).norm(dim=2) / expected.norm(dim=2)).max() < 0.03


@pytest.mark.parametrize("bands", [80, 128])
def test_the_mel_filters_are_whispers(bands):
    expected = transformers.WhisperFeatureExtractor(feature_size=bands).mel_filters
    np.testing.assert_allclose(mel_filters(bands, 400), expected, atol=1e-9)


def test_whisper_read_from_its_files_gives_what_transformers_loads(whisper, monkeypatch, tmp_path):
    folder, samples = whisper[1], tone(2).astype("f4")
    assert open_whisper("nobody/nothing", 2, "0" * 40) is None
    monkeypatch.setattr(huggingface_hub.constants, "HF_HUB_CACHE", str(tmp_path))
    shutil.copytree(folder, tmp_path / "models--somebody--whisper/snapshots" / ("0" * 40))
    expected = choose_front_end(str(folder), 2, MFCC_CONF).extractor()(samples)
    np.testing.assert_allclose(open_whisper("somebody/whisper", 2, "0" * 40)(samples), expected, atol=1e-3)
