"""The report on an installation."""

import huggingface_hub.constants
import torch
from helpers import ROOT, write

from cribless import doctor
from cribless.features.frontend import FrontEnd


def findings(model):
    return {heading: (text, is_good) for heading, text, is_good in doctor.examine(model)}


def test_it_gives_versions_sizes_and_whether_the_encoder_is_there(tmp_path, monkeypatch):
    model = ROOT / "models/multilingual"
    monkeypatch.setenv("CRIBLESS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("CRIBLESS_MIRROR", "https://me:secret@example.org")
    monkeypatch.setattr(huggingface_hub.constants, "HF_HUB_CACHE", str(tmp_path / "hub"))
    with write(tmp_path / "cache/features-v1/a", "").open("wb") as file:
        file.truncate(30_000_000)
    found = findings(model)
    assert all(is_good for _, is_good in found.values()) and torch.__version__.startswith(found["torch"][0])
    assert "0.03 GB" in found["Cache"][0] and "not downloaded" in found["Encoder"][0]
    assert "CRIBLESS_MIRROR" in found["Settings"][0] and "secret" not in str(found)
    snapshots = tmp_path / "hub/models--openai--whisper-base/snapshots"
    write(snapshots / FrontEnd.load(model).revision / "model.safetensors", "")
    assert findings(model)["Encoder"][0].endswith("is downloaded")


def test_what_is_broken_is_named_and_the_rest_is_still_reported(tmp_path, monkeypatch):
    monkeypatch.setitem(doctor._COMPILED, "pynini", "no_such_module")
    found = findings(tmp_path)
    assert [heading for heading, (_, is_good) in found.items() if not is_good] == ["pynini", "Encoder"]
    assert "no_such_module" in found["pynini"][0] and "frontend.json is missing" in found["Encoder"][0]
