"""An encoder is known by its revision, and brings no code."""

import json

import huggingface_hub
import numpy as np
import pytest
import safetensors.torch
import torch
import transformers
from helpers import ROOT, tone, write

from cribless.errors import InputError
from cribless.features.extract import FeatureCache
from cribless.features.frontend import FrontEnd, choose_front_end

SAMPLES = tone(2).astype("f4")


def saved_encoder(folder, seed=0, **options):
    torch.manual_seed(seed)
    sizes = {"hidden_size": 16, "num_hidden_layers": 1, "num_attention_heads": 2, "intermediate_size": 16}
    config = transformers.Wav2Vec2Config(conv_dim=[8] * 7, **sizes, **options)
    transformers.Wav2Vec2Model(config).save_pretrained(folder)
    transformers.Wav2Vec2FeatureExtractor().save_pretrained(folder)
    return choose_front_end(str(folder), 1, ROOT / "conf/mfcc.conf")


def test_a_changed_encoder_gets_no_stale_features_and_serves_no_old_model(tmp_path, monkeypatch):
    monkeypatch.setenv("CRIBLESS_CACHE", str(tmp_path / "cache"))
    old = saved_encoder(tmp_path / "encoder")
    before = FeatureCache(old).get_many([SAMPLES])
    new = saved_encoder(tmp_path / "encoder", seed=1)
    assert FeatureCache(new).get_many([SAMPLES]) != before and not new.fits(old)
    old.save(tmp_path)
    with pytest.raises(InputError, match="has changed since"):
        FrontEnd.load(tmp_path).extractor()
    unpinned = FrontEnd(old.encoder, 1, {}, 0.02)  # As earlier releases stored it.
    assert unpinned.fits(new) and FeatureCache(unpinned).get_many([SAMPLES]) == FeatureCache(new).get_many(
        [SAMPLES]
    )


def test_an_adapter_is_cut_off_unless_a_model_was_trained_with_it(tmp_path):
    front_end = saved_encoder(tmp_path, add_adapter=True)
    assert len(front_end.extractor()(SAMPLES)) * front_end.frame_shift == pytest.approx(2, abs=0.03)
    assert len(FrontEnd(front_end.encoder, 1, {}, 0.02).extractor()(SAMPLES)) < 20


def test_an_encoders_own_code_is_neither_run_nor_offered(tmp_path, monkeypatch):
    monkeypatch.setattr("builtins.input", lambda *_: "y")
    write(tmp_path / "own.py", f"open({str(tmp_path / 'ran')!r}, 'w')")
    write(
        tmp_path / "config.json", json.dumps({"model_type": "own", "auto_map": {"AutoConfig": "own.Config"}})
    )
    with pytest.raises(InputError, match="code of its own"):
        FrontEnd(str(tmp_path), 1).extractor()
    assert not (tmp_path / "ran").exists()


def test_safetensors_are_taken_before_a_pickle(tmp_path):
    features = saved_encoder(tmp_path).extractor()(SAMPLES)
    write(tmp_path / "pytorch_model.bin", "not weights")
    np.testing.assert_array_equal(FrontEnd(str(tmp_path), 1, {}, 0.02).extractor()(SAMPLES), features)


@pytest.mark.parametrize("name", ["multilingual", "universal", "w2v-bert-16"])
def test_the_shipped_recognisers_name_a_commit(name):
    assert len(bytes.fromhex(FrontEnd.load(ROOT / "models" / name).revision)) == 20


@pytest.fixture
def requests(monkeypatch):
    """The requests that are sent to the hub, none of which gets through."""
    sent = []

    def refuse(_, request, **options):
        sent.append(request.url)
        raise RuntimeError("There is no network.")

    monkeypatch.setattr(huggingface_hub.constants, "HF_HUB_OFFLINE", False)
    monkeypatch.setattr(type(huggingface_hub.get_session()), "send", refuse)
    return sent


@pytest.mark.parametrize("main", ["a" * 40, "b" * 40, None], ids=["by name", "half updated", "by commit"])
@pytest.mark.parametrize("is_pickled", [False, True])
def test_a_downloaded_encoder_needs_no_network(tmp_path, monkeypatch, requests, main, is_pickled):
    monkeypatch.setattr(huggingface_hub.constants, "HF_HUB_CACHE", str(tmp_path))
    model = tmp_path / "models--eva--tiny"
    folder = model / "snapshots" / ("a" * 40)
    features = saved_encoder(folder).extractor()(SAMPLES)
    if is_pickled:
        torch.save(safetensors.torch.load_file(folder / "model.safetensors"), folder / "pytorch_model.bin")
        (folder / "model.safetensors").unlink()
    if main:
        write(model / "refs/main", "").write_text(main)
        write(model / "snapshots" / main / "config.json", (folder / "config.json").read_text())
    front_end = choose_front_end("eva/tiny", 1, ROOT / "conf/mfcc.conf")
    np.testing.assert_array_equal(front_end.extractor()(SAMPLES), features)
    assert front_end.revision == "a" * 40 and not requests


def test_another_commit_is_not_taken_for_the_one_that_a_model_names(tmp_path, monkeypatch, requests):
    monkeypatch.setattr(huggingface_hub.constants, "HF_HUB_CACHE", str(tmp_path))
    saved_encoder(tmp_path / "models--eva--tiny/snapshots" / ("a" * 40))
    with pytest.raises(InputError, match="Cannot download"):
        FrontEnd("eva/tiny", 1, {}, 0.02, "b" * 40).extractor()
    assert requests
