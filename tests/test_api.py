"""The Python API and the model folder, on a model that an earlier release wrote."""

import json
import shutil

import numpy as np
import pytest
import soxr
from helpers import RATE, TINY_MODEL, Language, refusal, run, write, write_audio, write_wav

import cribless
from cribless import recogniser
from cribless.data.scoring import score
from cribless.decoding.ctm import read_ctm

LANGUAGE = Language(1)
WORDS = sum(LANGUAGE.sentences(20), [])
SAMPLES, STARTS = LANGUAGE.speak(WORDS)


def error(words):
    return score({"u": WORDS}, {"u": [word.text for word in words]}, "CER").rate


@pytest.fixture(scope="module")
def model():
    return cribless.load_model(TINY_MODEL)


def test_a_file_gives_what_the_command_does(model, tmp_path):
    path = write_wav(tmp_path / "-story.wav", SAMPLES)
    words = model.transcribe(path, vad=False)
    assert error(words) < 10 and all(isinstance(w, cribless.Word) and 0 < w.confidence <= 1 for w in words)
    assert np.mean([min(abs(word.start - start) for word in words) < 0.12 for start in STARTS]) > 0.8
    run("steps/transcribe.sh", "--vad", "false", "--nj", 64, TINY_MODEL, path.name, "-out", cwd=tmp_path)
    tokens = read_ctm(tmp_path / "-out/ctm")["-story"]
    assert timed(words) == timed(tokens)


def timed(words):
    return [(word.text, round(word.start, 2)) for word in words]


def test_arrays_and_formats_give_much_the_same(model, tmp_path):
    fast = soxr.resample(SAMPLES, RATE, 44100)
    for arguments in [
        (SAMPLES.tolist(), RATE),
        (np.stack([fast, -fast]), 44100),
        ((np.stack([fast, fast], axis=1) * 32767).astype(np.int16), 44100),
        (str(write_audio(tmp_path / "a.mp3", SAMPLES, "mp3", 44100, "stereo")),),
    ]:
        assert error(model.transcribe(*arguments, vad=False)) < 10
    assert model.transcribe(np.zeros(RATE), RATE) == model.transcribe([], RATE) == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((SAMPLES,), "sample rate"),
        ((np.zeros((2, 2, 2)), RATE), "one axis or two"),
        (("absent.wav",), "missing"),
    ],
)
def test_what_is_no_audio_is_refused(model, arguments, message):
    with pytest.raises(cribless.InputError, match=message):
        model.transcribe(*arguments)


@pytest.mark.parametrize("name", sorted(path.name for path in TINY_MODEL.iterdir()))
def test_each_damaged_file_is_named(tmp_path, name):
    path = shutil.copytree(TINY_MODEL, tmp_path / "model") / name
    content = path.read_bytes()
    assert not content.startswith((b"\x80\x02", b"\x80\x04", b"\x80\x05", b"PK")), "a pickle"
    path.write_bytes(content[: len(content) // 2] + b"\nxyz")
    with pytest.raises(cribless.InputError, match=name):
        cribless.load_model(tmp_path / "model")


def test_a_newer_model_is_refused_before_any_work(tmp_path):
    path = shutil.copytree(TINY_MODEL, tmp_path / "model") / "model.json"
    write(path, json.dumps({"format_version": 99}))
    said = refusal("steps/transcribe.sh", path.parent, tmp_path, tmp_path / "out")
    assert "newer format 99" in said and "Update cribless" in said and not (tmp_path / "out").exists()


def test_a_model_with_checksums_is_checked_without_loading_it(tmp_path, monkeypatch):
    def unloadable(*_):
        raise AssertionError("it was loaded")

    model = shutil.copytree(TINY_MODEL, tmp_path / "model")
    with monkeypatch.context() as patched:
        patched.setattr(recogniser, "load_recogniser", unloadable)
        recogniser.check_model(model)
    write(model / "words.txt", "cut")
    assert "words.txt is missing or damaged" in refusal("local/check_model.py", model)
    (model / "checksums.json").unlink()
    assert "words.txt must number" in refusal("local/check_model.py", model)
