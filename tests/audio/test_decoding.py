"""Playlists, gaps in the clock, damage and cut-off files."""

import re

import av
import numpy as np
import pytest
from helpers import RATE, speech, tone, write, write_audio, write_tracks

from cribless.audio.reading import UnreadableAudio, stream
from cribless.data.clips import cut_utterances, find_clips, from_clips

FILMS = [("a.mp4", "aac"), ("a.mkv", "aac"), ("a.ts", "aac"), ("a.webm", "libopus")]
# A faint hum, with a beep from the tenth second on.
BEEP = np.concatenate([0.1 * tone(10, 200), tone(2, 1000)])


def read(path):
    faults = []
    return np.concatenate(list(stream(path, faults))), "; ".join(faults)


def beep_time(samples):
    return np.flatnonzero(np.abs(samples) > 0.2)[0] / RATE


def places(fault):
    return [float(place) for place in re.search(r"lost at ([\d., ]+) seconds", fault)[1].split(",")]


def packets(path):
    with av.open(str(path)) as file:
        return [(float(p.pts * p.time_base), p.pos, p.size) for p in file.demux(audio=0) if p.size]


HLS = "#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXT-X-MEDIA-SEQUENCE:0\n#EXTINF:2,\npart.ts\n#EXT-X-ENDLIST\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [("a.m3u8", HLS), *((name, "ffconcat version 1.0\nfile part.ts\n") for name in ("a.ffconcat", "a.wav"))],
)
def test_a_playlist_is_skipped_and_what_it_lists_is_not_read(tmp_path, monkeypatch, name, text):
    write_audio(tmp_path / "part.ts", speech(), "aac")
    path = write(tmp_path / name, text)
    with av.open(str(path)) as followed:
        assert list(followed.decode(audio=0)), "FFmpeg by itself follows the list"
    found = cut_utterances(from_clips(find_clips(tmp_path)))
    assert list(found.data.recordings) == ["part"] and list(found.skipped) == ["a"]
    monkeypatch.chdir(tmp_path)
    with pytest.raises(UnreadableAudio):
        read(path.read_bytes())


@pytest.mark.parametrize(("name", "codec"), FILMS)
def test_lost_packets_become_silence_and_are_listed(tmp_path, name, codec):
    tracks = [(BEEP, codec, 48000, 0)]
    whole, no_fault = read(write_tracks(tmp_path / "whole" / name, tracks))
    path = write_tracks(tmp_path / "lossy" / name, tracks, lambda t: None if 2 < t < 5 or 7 < t < 7.2 else t)
    samples, fault = read(path)
    assert beep_time(samples) == pytest.approx(beep_time(whole), abs=0.005)
    assert not samples[round(2.2 * RATE) : round(4.8 * RATE)].any()
    assert places(fault) == pytest.approx([2, 7], abs=0.11) and "cut off" not in fault and not no_fault
    assert cut_utterances(from_clips(find_clips(path))).damaged == {"a": fault}


@pytest.mark.parametrize("seed", range(3))
def test_single_lost_packets_do_not_add_up(tmp_path, seed):
    random = np.random.default_rng(seed)
    path = write_tracks(
        tmp_path / "a.mkv",
        [(BEEP, "aac", 48000, 0)],
        lambda t: None if 1 < t < 9 and random.random() < 0.1 else t,
    )
    samples, fault = read(path)
    assert beep_time(samples) == pytest.approx(10, abs=0.05) and "lost" in fault


@pytest.mark.parametrize("start", [0, 3])
def test_lost_flac_frames_become_silence(tmp_path, start):
    path = write_audio(tmp_path / "a.flac", BEEP, "flac")
    lost, raw = [place for time, place, _ in packets(path) if start <= time < start + 2], path.read_bytes()
    path.write_bytes(raw[: lost[0]] + raw[lost[-1] :])
    samples, fault = read(path)
    assert beep_time(samples) == pytest.approx(10, abs=0.005)
    assert places(fault) == pytest.approx([start], abs=0.3) and "cut off" not in fault


def test_jitter_is_no_gap(tmp_path):
    """The packets come in bursts, and are stamped as they come."""
    tracks = [(BEEP, "libopus", 48000, 0)]
    path = write_tracks(tmp_path / "a.webm", tracks, lambda t: t if t < 0.1 else t + 0.9 * (-t % 0.2))
    samples, fault = read(path)
    assert beep_time(samples) == pytest.approx(10, abs=0.02) and not fault


def test_a_clock_that_drifts_is_followed_and_is_no_damage(tmp_path):
    samples, fault = read(write_tracks(tmp_path / "a.mkv", [(BEEP, "aac", 48000, 0)], lambda t: 1.02 * t))
    assert beep_time(samples) == pytest.approx(10.2, abs=0.05) and not fault


def test_a_jump_of_hours_is_listed_and_is_not_filled(tmp_path):
    samples, fault = read(
        write_tracks(tmp_path / "a.mkv", [(BEEP, "aac", 48000, 0)], lambda t: t + 9000 * (t > 4))
    )
    assert beep_time(samples) == pytest.approx(10, abs=0.03)
    assert "clock jumps too far to be believed at 4.0" in fault and "cut off" not in fault


def test_a_transport_streams_clock_may_wrap(tmp_path):
    path, late = tmp_path / "a.ts", round((2**33 / 90000 - 5) * 48000)
    with av.open(str(path), "w") as file:
        track = file.add_stream("mp2", 48000, layout="mono")
        frame = av.AudioFrame.from_ndarray(np.repeat(BEEP, 3)[None].astype("f4"), "fltp", "mono")
        frame.sample_rate, frame.pts = 48000, late
        file.mux([*track.encode(frame), *track.encode(None)])
    samples, fault = read(path)
    assert beep_time(samples) == pytest.approx(10, abs=0.03) and not fault


@pytest.mark.parametrize(
    ("name", "codec", "layout"),
    [("a.ts", "aac", "mono"), ("a.mp3", "mp3", "mono"), *(("a.opus", "libopus", n) for n in ("mono", "5.1"))],
)
def test_files_joined_end_to_end_are_whole(tmp_path, name, codec, layout):
    first = write_audio(tmp_path / name, BEEP[: 3 * RATE], codec, 48000).read_bytes()
    second = write_audio(tmp_path / name, BEEP, codec, 48000, layout).read_bytes()
    (tmp_path / name).write_bytes(first + second)
    samples, fault = read(tmp_path / name)
    assert len(samples) / RATE == pytest.approx(15, abs=0.15) and not fault


@pytest.mark.parametrize(("name", "codec"), [("a.ac3", "ac3"), ("a.aac", "aac")])
@pytest.mark.parametrize("offset", [0, 3, 8])
def test_one_bad_frame_costs_only_itself(tmp_path, name, codec, offset):
    path = write_audio(tmp_path / name, BEEP, codec, 48000)
    expected, raw = beep_time(read(path)[0]), bytearray(path.read_bytes())
    place = offset + next(place for time, place, _ in packets(path) if time >= 4)
    raw[place : place + 40] = b"\xfe" * 40
    path.write_bytes(raw)
    samples, fault = read(path)
    assert beep_time(samples) == pytest.approx(expected, abs=0.05)
    assert places(fault) == pytest.approx([4], abs=0.11) and "cut off" not in fault


def test_a_damaged_ogg_page_keeps_the_times(tmp_path):
    path = write_audio(tmp_path / "a.opus", BEEP, "libopus", 48000)
    raw = path.read_bytes()
    path.write_bytes(raw[: len(raw) // 2] + bytes(20) + raw[len(raw) // 2 + 20 :])
    samples, fault = read(path)
    assert beep_time(samples) == pytest.approx(10, abs=0.005) and "1.00 seconds of silence" in fault


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        *[("a.wav", "pcm_s16le"), ("a.flac", "flac"), ("a.mp3", "mp3"), ("a.ogg", "flac")],
        *[("a.opus", "libopus"), ("a.mkv", "aac"), ("a.ts", "aac"), ("a.webm", "libopus")],
    ],
)
def test_what_is_left_of_a_cut_off_file_is_used_and_listed(tmp_path, name, codec):
    path = write_audio(tmp_path / name, np.resize(speech(), 12 * RATE), codec)
    assert not read(path)[1]
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 92 // 100 | 1])
    samples, fault = read(path)
    assert 9.9 < len(samples) / RATE < 11.5 and fault.startswith("cut off")


def test_an_ogg_file_that_ends_between_pages_is_listed(tmp_path):
    path = write_audio(tmp_path / "a.opus", BEEP, "libopus")
    path.write_bytes(path.read_bytes().rpartition(b"OggS")[0])
    assert "may be cut off" in read(path)[1]


def write_with(path, codec, options, **settings):
    """Silence and then noise, so that the first frames say little of the file's bit rate."""
    samples = np.append(np.zeros(3 * RATE), np.random.default_rng(0).normal(0, 0.1, 9 * RATE))
    with av.open(str(path), "w", options=options) as file:
        track = file.add_stream(codec, RATE, settings, layout="mono")
        frame = av.AudioFrame.from_ndarray(samples[None].astype("f4"), "fltp", "mono")
        frame.sample_rate, frame.pts = RATE, 0
        file.mux([*track.encode(frame), *track.encode(None)])
    return path


def test_a_cut_off_mp4_file_is_listed_and_one_with_a_trailer_is_not(tmp_path):
    path = write_with(tmp_path / "a.m4a", "aac", {"movflags": "faststart"})
    raw = path.read_bytes()
    path.write_bytes(raw + b"a maker's own trailer")
    assert not read(path)[1]
    path.write_bytes(raw[:-2000])
    assert read(path)[1].startswith("cut off")


@pytest.mark.parametrize(("name", "codec"), [("a.mp3", "mp3"), ("a.aac", "aac")])
def test_a_length_that_was_only_estimated_does_not_make_a_file_cut_off(tmp_path, name, codec):
    path = write_with(tmp_path / name, codec, {"write_xing": "0"}, flags="+qscale", global_quality="236")
    with av.open(str(path)) as file:
        assert file.duration / av.time_base > 14
    assert not read(path)[1]


def test_a_sound_track_may_end_before_the_film(tmp_path):
    tracks = [(speech(), "aac", 48000, 0), (np.zeros(12 * RATE), "aac", 48000, 0)]
    assert not read(write_tracks(tmp_path / "a.mkv", tracks))[1]


def test_a_header_that_gives_an_impossible_size_does_no_harm(tmp_path, capfd):
    """Programs write such a size to a pipe, for "unknown"."""
    raw = write_audio(tmp_path / "a.w64", BEEP, "pcm_s16le").read_bytes()
    place = raw.index(b"data") + 16
    (tmp_path / "a.w64").write_bytes(raw[:place] + (1 << 62).to_bytes(8, "little") + raw[place + 8 :])
    assert len(read(tmp_path / "a.w64")[0]) == len(BEEP) and not capfd.readouterr().err
