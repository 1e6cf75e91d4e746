"""Films with several sound tracks."""

import numpy as np
import pytest
from helpers import RATE, speech, tone, write_tracks
from scipy.signal import correlate

from cribless.audio.reading import stream

FIRST, SECOND = speech(), speech("mañana vamos a comer pescado con arroz", "es")
HISS = np.random.default_rng(0).normal(0, 0.01, 10 * RATE)


def at(seconds, samples):
    start = round(seconds * RATE)
    return np.pad(samples, (start, 10 * RATE - start - len(samples)))


def track(samples, codec="flac", rate=RATE, start=0):
    return samples, codec, rate, start


def read(path):
    faults = []
    return np.concatenate(list(stream(path, faults))), faults


def is_only(samples, *parts):
    """Whether the samples are a sum of these parts, each once, with at most a codec's delay and noise."""
    rest = np.pad(samples, (0, 2 * RATE))[: 10 * RATE].astype(float)
    for part in parts:
        near = correlate(rest, part)[len(part) - 801 : len(part) + 800]
        moved = np.roll(part, near.argmax() - 800)
        if (gain := rest @ moved / (moved @ moved)) < 0.2:
            return False
        rest -= gain * moved
    return rest.var() < 0.03 * samples.var()


@pytest.mark.parametrize("bleed", [0, 0.1])
def test_two_microphones_are_both_heard(tmp_path, bleed):
    one, two = at(1, FIRST), at(6, SECOND)
    samples, faults = read(
        write_tracks(tmp_path / "a.mkv", [track(one + bleed * two), track(two + bleed * one)])
    )
    assert is_only(samples, one, two) and not faults


def test_a_faint_microphone_is_made_louder(tmp_path):
    samples, _ = read(write_tracks(tmp_path / "a.mkv", [track(at(1, FIRST)), track(0.1 * at(6, SECOND))]))
    assert is_only(samples, at(1, FIRST), at(6, SECOND))


@pytest.mark.parametrize("unused", [0 * HISS, HISS, tone(10, 100)], ids=["silence", "hiss", "hum"])
def test_a_track_without_speech_is_left_out(tmp_path, unused):
    samples, faults = read(write_tracks(tmp_path / "a.mkv", [track(unused), track(at(1, FIRST))]))
    assert is_only(samples, at(1, FIRST)) and not faults


def test_where_no_track_has_speech_the_sound_is_kept(tmp_path):
    samples, _ = read(write_tracks(tmp_path / "a.mkv", [track(0.01 * HISS), track(at(1, tone(3)))]))
    assert is_only(samples, at(1, tone(3)))


@pytest.mark.parametrize(
    ("codec", "rate", "start", "sign"), [("flac", RATE, 0, -1), ("ac3", 48000, 0.5, 1), ("aac", 44100, 3, 1)]
)
def test_a_copy_is_heard_once(tmp_path, codec, rate, start, sign):
    both = at(1, FIRST) + at(4, SECOND)
    samples, faults = read(
        write_tracks(tmp_path / "a.mkv", [track(both), track(sign * both, codec, rate, start)])
    )
    assert is_only(samples, both) and not faults


def test_a_microphone_that_is_in_the_mix_too_is_heard_once(tmp_path):
    both = at(1, FIRST) + at(6, SECOND)
    samples, _ = read(write_tracks(tmp_path / "a.mkv", [track(at(1.3, FIRST)), track(both)]))
    assert is_only(samples, both)


def test_a_track_that_starts_late_keeps_its_times(tmp_path):
    samples, _ = read(write_tracks(tmp_path / "a.mkv", [track(at(1, FIRST)), track(SECOND, start=6)]))
    assert is_only(samples, at(1, FIRST), at(6, SECOND))


def test_a_dubbing_does_not_drown_the_speech_and_is_listed(tmp_path):
    one, two = np.resize(FIRST, 10 * RATE), np.resize(SECOND, 10 * RATE)
    samples, faults = read(write_tracks(tmp_path / "a.mkv", [track(one), track(two)]))
    assert is_only(samples, one) and faults[0].startswith("sound track 2 is left out")


def test_a_track_that_cannot_be_decoded_is_listed(tmp_path):
    path = write_tracks(tmp_path / "a.mkv", [track(HISS, "ac3", 48000), track(at(1, FIRST))])
    path.write_bytes(path.read_bytes().replace(b"A_AC3", b"A_XYZ"))
    samples, faults = read(path)
    assert is_only(samples, at(1, FIRST)) and faults[0].startswith("sound track 1: not readable")
