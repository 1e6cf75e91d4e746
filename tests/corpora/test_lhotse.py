"""Data directories go to the real Lhotse, and come back from it."""

from concurrent.futures import ThreadPoolExecutor

import layouts
import numpy as np
import pytest
from helpers import RATE, run, tone, write_audio, write_wav
from lhotse import AudioSource, CutSet, Recording, RecordingSet, SupervisionSegment, SupervisionSet
from lhotse import validate_recordings_and_supervisions as check_manifests
from lhotse.audio import audio_backend
from lhotse.kaldi import export_to_kaldi, load_kaldi_data_dir

from cribless.corpora import published_sets
from cribless.corpora.published import parse_corpus
from cribless.data.clips import find_clips, make_data_dir
from cribless.data.datadir import DataDir, Utterance, read_data_dir, validate, write_data_dir
from cribless.features.extract import utterance_samples


@pytest.fixture(autouse=True)
def libsndfile():
    """By default Lhotse gives SPHERE files to the program sph2pipe."""
    with audio_backend("LibsndfileBackend"):
        yield


@pytest.fixture(autouse=True)
def no_fork(monkeypatch):
    """Lhotse measures recordings in a fork, which can deadlock where earlier tests have left threads."""
    monkeypatch.setattr("lhotse.kaldi.ProcessPoolExecutor", ThreadPoolExecutor)


def loaded(folder, rate=RATE):
    """By name, each utterance's speaker, text and samples."""
    recordings, supervisions, _ = load_kaldi_data_dir(folder, rate)
    check_manifests(recordings, supervisions)
    cuts = CutSet.from_manifests(recordings, supervisions).trim_to_supervisions(keep_overlapping=False)
    return {(s := cut.supervisions[0]).id: (s.speaker, s.text, cut.load_audio()[0]) for cut in cuts}


def test_lhotse_reads_untranscribed_audio_that_was_cut(tmp_path):
    write_wav(tmp_path / "audio/anna/long story.wav", tone(35))
    write_wav(tmp_path / "audio/bo/short.wav", tone(1.2345))
    make_data_dir(find_clips(tmp_path / "audio"), tmp_path / "data", vad=False)
    data, theirs = validate(tmp_path / "data"), loaded(tmp_path / "data")
    assert len(theirs) == len(data.utterances) > 2 and not data.text
    for name, samples in utterance_samples(data, data.utterances):
        assert theirs[name][1] == "" and np.allclose(theirs[name][2], samples, atol=1e-4)


@pytest.mark.parametrize("seconds", [{}, {"a": 2.0}, {"a": 2.0, "b": 2.0, "gone": 1.0}])
def test_lhotse_reads_commands_and_open_ends(tmp_path, seconds):
    wav = write_wav(tmp_path / "a.wav", tone(2))
    utterances = [Utterance("u", "a", "s", 0.5), Utterance("v", "b", "t", 0.25, 1.0)]
    data = DataDir({"a": f"cat {wav} |", "b": str(wav)}, utterances, {"u": ["kůň", "a"], "v": []}, seconds)
    write_data_dir(tmp_path / "data", data)
    found = {
        name: (*rest, len(samples) / RATE) for name, (*rest, samples) in loaded(tmp_path / "data").items()
    }
    assert found == {"u": ("s", "kůň a", 1.5), "v": ("t", "", 0.75)}
    assert read_data_dir(tmp_path / "data").minutes == (2.25 / 60 if "b" in seconds else np.inf)


@pytest.mark.parametrize(("layout", "rate"), [("globalphone", RATE), ("babel", 8000)])
def test_lhotse_reads_shorten_and_sphere_as_prepared(tmp_path, layout, rate):
    said = [("bir", tone(1)), ("iki", tone(0.5))]
    layouts.globalphone(tmp_path, "TU", {25: said})
    layouts.babel(tmp_path, 105, {("dev", 20000): said}, "")
    clips = published_sets.word_clips(parse_corpus(f"{layout}:tr:{tmp_path}"), "test", True)
    published_sets.save(clips, tmp_path / "test", tmp_path)
    found = [(text, len(samples) / rate) for _, text, samples in loaded(tmp_path / "test", rate).values()]
    assert found == [("bir", 1), ("iki", 0.5)]


@pytest.mark.parametrize("text", ["dobrý den", None])
def test_we_read_what_lhotse_exports(tmp_path, text):
    sound = tone(1) * np.linspace(0, 1, RATE)
    wav = write_wav(tmp_path / "plain.wav", sound)
    layouts.write_sphere(tmp_path / "sphere.sph", sound)
    files = wav, write_audio(tmp_path / "packed.flac", sound, "flac"), tmp_path / "sphere.sph"
    piped = Recording("piped", [AudioSource("command", [0], f"cat {wav}")], RATE, RATE, 1.0)
    recordings = RecordingSet.from_recordings([piped, *map(Recording.from_file, files)])
    segments = [
        SupervisionSegment(f"{r.id}-1", r.id, 0.25, 0.5, text=text, speaker="anna") for r in recordings
    ]
    export_to_kaldi(recordings, SupervisionSet.from_segments(segments), tmp_path / "data")
    assert (tmp_path / "data/wav.scp").read_text().count("|\n") == 3
    data = validate(tmp_path / "data")
    assert data.text == ({s.id: ["dobrý", "den"] for s in segments} if text else {})
    heard = dict(utterance_samples(data, data.utterances))
    assert len(heard) == 4 and all(np.allclose(s, sound[4000:12000], atol=0.02) for s in heard.values())
    run("local/prepare_audio.py", "--vad", "false", tmp_path / "data", tmp_path / "ours")
    assert validate(tmp_path / "ours").utterances == data.utterances


def test_each_channel_of_an_export_keeps_its_command(tmp_path):
    stereo = Recording.from_file(write_wav(tmp_path / "two.wav", np.stack([tone(1), tone(1, 900)], axis=1)))
    segment = SupervisionSegment("u", "two", 0, 1, channel=[0, 1], text="a", speaker="s")
    export_to_kaldi(RecordingSet([stereo]), SupervisionSet([segment]), tmp_path / "data")
    data = validate(tmp_path / "data")
    assert [f"0.0.{n}" in data.recordings[u.recording] for n, u in enumerate(data.utterances)] == [True, True]
