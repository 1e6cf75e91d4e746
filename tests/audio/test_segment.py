"""Short recordings, with and without speech."""

import re

import numpy as np
import pytest
from helpers import RATE, TINY_MODEL, Language, run, speech, tone, write, write_wav

import cribless
from cribless.audio.segment import cut, measure
from cribless.data.clips import Clip, cut_utterances, find_clips, from_clips, from_data_dir, make_data_dir

KINDS = ["noise", "hum", "music", "knocks"]


def sound(kind, seconds, seed=0):
    random, time = np.random.default_rng(seed), np.arange(round(seconds * RATE)) / RATE
    noise = random.normal(0, 1, len(time))
    pitch = random.choice([196, 247, 294, 330, 392], 200)[(2.5 * time).astype(int)]
    wave = sum(np.sin(2 * np.pi * n * np.cumsum(pitch) / RATE) / n for n in range(1, 8))
    kinds = {
        "noise": 0.02 * noise,
        "hum": sum(0.1 * tone(seconds, 60 * n) / n for n in range(1, 10)),
        "music": 0.1 * wave * np.exp(-9 * (time % 0.4)),
        "knocks": np.convolve(noise, np.hanning(20) / 20, "same") * np.exp(-35 * (time % 0.7)),
    }
    return (kinds[kind] + 0.001 * noise).astype(np.float32)


def prepared(folder, **recordings):
    for name, samples in recordings.items():
        write_wav(folder / f"{name}.wav", samples)
    return cut_utterances(from_clips(find_clips(folder)))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seconds", [1, 5, 20, 65])
def test_sound_without_speech_gives_no_utterance(kind, seconds):
    assert [cut(measure([sound(kind, seconds, seed)], vad=True)) for seed in range(3)] == [[], [], []]


def test_a_short_file_without_speech_is_listed_and_gets_no_words(tmp_path):
    assert "no speech" in prepared(tmp_path, a=sound("music", 8)).skipped["a"]
    model = cribless.load_model(TINY_MODEL)
    assert model.transcribe(tmp_path / "a.wav", vad=False) and not model.transcribe(tmp_path / "a.wav")


@pytest.mark.parametrize("gain", [1, 0.03])
@pytest.mark.parametrize("text", ["yes", "dog", "two", "water", "one sentence of several words"])
@pytest.mark.parametrize("pause", [0, 1.5])
def test_a_word_or_a_sentence_stays_whole(tmp_path, text, gain, pause):
    samples = np.pad(gain * speech(text), round(pause * RATE))
    (found,) = prepared(tmp_path, a=samples).data.utterances
    assert (found.name, found.start, found.end) == ("a", 0, pytest.approx(len(samples) / RATE, abs=0.011))


@pytest.mark.parametrize("kind", KINDS)
def test_what_follows_a_sentence_is_left_out(tmp_path, kind):
    (found,) = prepared(tmp_path, a=np.append(speech(), sound(kind, 15))).data.utterances
    assert (found.name, found.start, found.end) == ("a", 0, pytest.approx(len(speech()) / RATE, abs=0.8))


def test_music_between_two_sentences_is_left_out(tmp_path):
    first, second = prepared(
        tmp_path, a=np.concatenate([speech(), sound("music", 10), speech()])
    ).data.utterances
    assert first.name != second.name and second.start - first.end == pytest.approx(10, abs=1)


def test_a_corpuss_clips_are_not_judged(tmp_path):
    clips = [
        Clip(name, write_wav(tmp_path / "a.wav", tone(5)), "s", text)
        for name, text in (("a", ["la"]), ("b", None))
    ]
    assert [(u.name, u.end) for u in make_data_dir(clips, tmp_path / "data").utterances] == [
        ("a", 5),
        ("b", 5),
    ]


def test_a_users_segment_is_judged_only_if_it_has_no_text(tmp_path):
    write(tmp_path / "wav.scp", f"r {write_wav(tmp_path / 'a.wav', sound('hum', 8))}")
    for name, text in {"segments": "u r 0 4\nv r 4 8", "utt2spk": "u s\nv s", "text": "u la\nv"}.items():
        write(tmp_path / name, text)
    found = cut_utterances(from_data_dir(tmp_path))
    assert [u.name for u in found.data.utterances] == ["u"] and "no speech" in found.skipped["v"]


def test_a_short_file_that_is_to_be_aligned_is_not_judged(tmp_path):
    language = Language(1)
    (words,) = language.sentences(1)
    samples = np.append(language.speak(words)[0], np.zeros(5 * RATE))
    assert cut(measure([samples], vad=True)) != [(0, pytest.approx(len(samples) / RATE, abs=0.011))]
    audio, text = write_wav(tmp_path / "a.wav", samples), write(tmp_path / "a.txt", " ".join(words))
    run("steps/align_transcripts.sh", "--nj", 1, TINY_MODEL, audio, text, tmp_path / "out")
    assert (tmp_path / "out/text").read_text().split() == ["a", *words]


@pytest.mark.parametrize(("kind", "gain", "is_listed"), [("music", 1, True), ("noise", 0.02, False)])
def test_a_long_loud_stretch_that_is_passed_over_is_listed_with_its_times(tmp_path, kind, gain, is_listed):
    said = np.resize(speech(), 10 * RATE)
    found = prepared(tmp_path, a=np.concatenate([said, gain * sound(kind, 60), said]))
    assert found.data.utterances and ("a" in found.skipped) == is_listed
    assert not is_listed or re.match(r"only 0:1[01] to 1:(09|10),.*--vad false", found.skipped["a"])


@pytest.mark.parametrize(("start", "end"), [(5800, 6012), (5988, 6200)])
def test_a_stretch_keeps_the_little_of_it_that_lies_in_another_minute(monkeypatch, start, end):
    chances = np.zeros(7000)
    chances[start:end] = 1
    minutes = iter([chances[:6000], chances[6000:]])
    monkeypatch.setattr(
        "cribless.audio.segment._chances", lambda x: next(minutes) if len(x) > 9 * RATE else np.zeros(1000)
    )
    ((first, last),) = cut(measure([sound("noise", 70)], vad=True))
    assert (first, last) == pytest.approx((start / 100 - 0.2, end / 100 + 0.2))
