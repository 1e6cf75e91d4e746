"""Every kind of encoder gives a clip the same features, whatever is computed beside it."""

import threading
from dataclasses import replace

import numpy as np
import pytest
import torch
import transformers
from devices import DEVICES
from helpers import ROOT, Language

from cribless.environment import threads
from cribless.errors import InputError
from cribless.features import encoder
from cribless.features.batches import Extractor
from cribless.features.frontend import choose_front_end

PIECES = [Language(n).speak(["kata"] * n)[0].astype("f4") for n in (3, 1, 7, 2, 1, 12)]
SIZES = {"hidden_size": 32, "num_hidden_layers": 2, "num_attention_heads": 2, "intermediate_size": 32}
LARGE = {"feat_extract_norm": "layer", "do_stable_layer_norm": True, "conv_bias": True}
# As each of these is built: the name of its classes in transformers, and its configuration.
WAVEFORM = {
    "wav2vec 2.0": ("Wav2Vec2", {}),
    "XLS-R": ("Wav2Vec2", LARGE),
    "MMS": ("Wav2Vec2", LARGE | {"adapter_attn_dim": 4}),
    "mHuBERT": ("Hubert", {}),
    "WavLM": ("WavLM", {}),
}


def chosen(name):
    return choose_front_end(str(name), 2, ROOT / "conf/mfcc.conf")


def distance(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def save(kind, folder):
    """Save a tiny random encoder, and return it with what prepares its input."""
    torch.manual_seed(0)
    if kind == "Whisper":
        sizes = {
            f"{part}_{name}": 2 for part in ("encoder", "decoder") for name in ("attention_heads", "layers")
        }
        config = transformers.WhisperConfig(d_model=32, encoder_ffn_dim=32, decoder_ffn_dim=8, **sizes)
        parts = transformers.WhisperModel(config), transformers.WhisperFeatureExtractor()
    else:
        name, options = WAVEFORM[kind]
        config = getattr(transformers, f"{name}Config")(
            conv_dim=[16] * 7, initializer_range=0.1, **SIZES, **options
        )
        parts = transformers.AutoModel.from_config(config).eval(), transformers.Wav2Vec2FeatureExtractor()
    for part in parts:
        part.save_pretrained(folder)
    return parts


def test_like_lengths_are_batched_and_come_back_in_their_order():
    batches = []

    def together(pieces):
        batches.append([len(piece) // 16000 for piece in pieces])
        return pieces

    pieces = [np.full(16000 * seconds, n) for n, seconds in enumerate([9, 1, 3, 1, 3, 2])]
    found = Extractor(together, seconds=6).many(pieces)
    assert batches == [[1, 1, 2], [3, 3], [9]]
    assert all(map(np.array_equal, found, pieces))


def test_no_pieces_give_no_features():
    assert Extractor(list, seconds=6, spread=True).many([]) == []


def test_batches_are_spread_over_the_threads():
    both = threading.Barrier(2, timeout=60)

    def together(pieces):
        both.wait()
        return pieces

    with threads(2):
        assert all(map(np.array_equal, Extractor(together, spread=True).many(PIECES[:2]), PIECES))


def test_a_batch_that_fails_gives_the_threads_back():
    def together(_):
        raise InputError("No.")

    with threads(2):
        with pytest.raises(InputError):
            Extractor(together, spread=True).many(PIECES)
        assert torch.get_num_threads() == 2


@pytest.mark.parametrize("kind", WAVEFORM)
def test_an_encoder_of_waveforms_is_that_of_transformers(kind, tmp_path):
    model, prepare = save(kind, tmp_path)
    with torch.no_grad():
        expected = model(**prepare(PIECES[0], sampling_rate=16000, return_tensors="pt")).last_hidden_state
    assert distance(chosen(tmp_path).extractor()(PIECES[0]), expected[0].numpy()) < 0.08


@pytest.mark.parametrize("kind", ["mfcc", "fbank", "Whisper", *WAVEFORM, "w2v-BERT"])
def test_a_processor_gives_the_same_bits_in_any_batch(kind, conformer, tmp_path, monkeypatch):
    monkeypatch.setenv("CRIBLESS_DEVICE", "cpu")
    if kind in ("Whisper", *WAVEFORM):
        save(kind, tmp_path)
    front_end = chosen({"mfcc": kind, "fbank": kind, "w2v-BERT": conformer[1]}.get(kind, tmp_path))
    if kind == "w2v-BERT" and "bits=0" in front_end.precision():
        pytest.skip("Only sums of integers are exact.")
    extract = front_end.extractor()
    assert all(map(np.array_equal, extract.many(PIECES), map(extract, PIECES)))


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("kind", ["Whisper", *WAVEFORM])
def test_a_gpus_batches_change_only_the_rounding(kind, device, tmp_path, monkeypatch):
    monkeypatch.setenv("CRIBLESS_DEVICE", device)
    for name, value in {"batch_seconds": 60.0, "fast_dtype": torch.float32, "speed_up": None}.items():
        monkeypatch.setattr(encoder, name, lambda *_, value=value: value)
    save(kind, tmp_path)
    extract = chosen(tmp_path).extractor()
    assert (
        max(map(distance, extract.many(PIECES), map(extract, PIECES))) < {"cpu": 1e-5, "cuda": 0.03}[device]
    )


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize(("precision", "most"), [("float32", 1e-3), ("bfloat16", 0.03)])
def test_padding_changes_only_a_conformers_rounding(conformer, monkeypatch, device, precision, most):
    monkeypatch.setenv("CRIBLESS_DEVICE", device)
    monkeypatch.setenv("CRIBLESS_PRECISION", precision)
    extract = chosen(conformer[1]).extractor()
    assert max(map(distance, extract.many(PIECES), map(extract, PIECES))) < most


def with_threads(number, extract):
    with threads(number):
        return extract.many(PIECES)


def test_threads_that_take_whole_batches_change_no_bit(conformer):
    extract = replace(chosen(conformer[1]).extractor(), seconds=2)
    assert all(map(np.array_equal, with_threads(3, extract), with_threads(1, extract)))


def test_threads_that_share_one_batch_change_only_the_rounding(conformer):
    extract = replace(chosen(conformer[1]).extractor(), seconds=100)
    assert max(map(distance, with_threads(3, extract), with_threads(1, extract))) < 0.03


def test_a_batch_that_a_gpu_cannot_hold_is_taken_in_halves():
    def together(pieces):
        if sum(map(len, pieces)) > most:
            raise RuntimeError("MPS backend out of memory (MPS allocated: 5.1 GB)")
        return [piece[:, None] for piece in pieces]

    most, extract = max(map(len, PIECES)), Extractor(together, seconds=1000)
    assert all(
        (found[:, 0] == piece).all() for found, piece in zip(extract.many(PIECES), PIECES, strict=True)
    )
    most -= 1
    with pytest.raises(RuntimeError, match="out of memory"):
        extract.many(PIECES)
