import math
import tracemalloc

import numpy as np
import pytest
from helpers import RATE, refusal, run, speech, tone, write, write_audio, write_wav

from cribless.audio import reading
from cribless.audio.reading import read_spans, stream
from cribless.audio.segment import cut, measure
from cribless.data.clips import cut_utterances, find_clips, from_data_dir, make_data_dir
from cribless.data.datadir import validate
from cribless.errors import InputError
from cribless.text.textfile import read_table


def whole(source):
    return next(read_spans(source, [(0, math.inf)]))


@pytest.mark.parametrize(
    ("rate", "channels"), [(8000, [1]), (44100, [1, 1]), (48000, [1, -1]), (22050, [0, 2]), (96000, [1])]
)
def test_any_rate_and_channels_give_the_sound(tmp_path, rate, channels):
    samples = whole(write_wav(tmp_path / "a.wav", np.outer(tone(3, rate=rate), channels), rate))
    np.testing.assert_allclose(samples[200:-200], tone(3)[200:-200], atol=0.01)


@pytest.mark.parametrize(("start", "passes"), [("speech", 1), ("silence", 2), ("noise", 2)])
def test_a_long_stereo_file_is_decoded_again_only_if_its_start_does_not_show_the_phase(
    tmp_path, monkeypatch, start, passes
):
    speaking = np.outer(tone(3), [1, -1])
    noise = np.random.default_rng(0).normal(0, 0.01, speaking.shape) + 0.001 * np.abs(speaking)
    path = write_wav(
        tmp_path / "a.wav",
        np.vstack([{"speech": speaking, "silence": 0 * noise, "noise": noise}[start], speaking]),
    )
    opened, usual = [], reading.opened
    monkeypatch.setattr(reading, "_HEAD_SAMPLES", RATE)
    monkeypatch.setattr(reading, "opened", lambda source: opened.append(source) or usual(source))
    np.testing.assert_allclose(whole(path)[-RATE:-200], tone(3)[-RATE:-200], atol=0.01)
    assert len(opened) == passes


def likeness(found, expected):
    """The correlation at the best shift of under 80 ms; a codec may add its delay."""
    found = np.pad(found, (0, RATE))
    return max(np.corrcoef(found[shift : shift + len(expected)], expected)[0, 1] for shift in range(1280))


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [
        ("24.wav", "pcm_s24le", {"rate": 48000}),
        ("float.WAV", "pcm_f32le", {"rate": 96000, "container": "wav"}),
        ("a.flac", "flac", {"rate": 44100, "layout": "stereo"}),
        ("a.mp3", "mp3", {"rate": 44100, "layout": "stereo"}),
        ("a.m4a", "aac", {"rate": 44100}),
        ("7.1.m4a", "aac", {"rate": 48000, "layout": "7.1"}),
        ("a.ogg", "flac", {}),
        ("a.opus", "libopus", {"rate": 48000}),
        ("a.mp4", "aac", {"rate": 48000, "video": True}),
    ],
)
def test_any_format_gives_the_sound(tmp_path, name, codec, options):
    sound = speech()[:RATE]
    found = whole(write_audio(tmp_path / name, sound, codec, **options))
    assert abs(len(found) - RATE) < 0.1 * RATE and likeness(found, sound) > 0.9


def test_tags_that_are_not_unicode_do_no_harm(tmp_path):
    raw, title = write_wav(tmp_path / "a.wav", tone(1)).read_bytes(), "Příběh!".encode("cp1250") + b"\0"
    tags = b"INFOINAM" + len(title).to_bytes(4, "little") + title
    body = raw[8:36] + b"LIST" + len(tags).to_bytes(4, "little") + tags + raw[36:]
    (tmp_path / "a.wav").write_bytes(b"RIFF" + len(body).to_bytes(4, "little") + body)
    np.testing.assert_allclose(whole(tmp_path / "a.wav"), tone(1), atol=1e-3)


def test_sphere(tmp_path):
    fields = "channel_count -i 1|sample_rate -i 16000|sample_n_bytes -i 2|sample_byte_format -s2 01|end_head|"
    header = f"NIST_1A|   1024|{fields}".replace("|", "\n").encode().ljust(1024)
    (tmp_path / "a.sph").write_bytes(header + (tone(1) * 32767).astype("<i2").tobytes())
    np.testing.assert_allclose(whole(tmp_path / "a.sph"), tone(1), atol=1e-3)


def test_mp3_files_joined_end_to_end_may_differ_in_form(tmp_path):
    first = write_audio(tmp_path / "a.mp3", tone(2), "mp3", 44100, "stereo")
    second = write_audio(tmp_path / "b.mp3", tone(2, 1000), "mp3", 22050)
    samples = whole(first.read_bytes() + second.read_bytes())
    assert len(samples) / RATE == pytest.approx(4, abs=0.25)
    assert np.abs(np.fft.rfft(samples[40000:56000])).argmax() == 1000


@pytest.mark.parametrize("gain", [1, 0.02])
def test_the_detector_keeps_speech_and_drops_noise(tmp_path, gain):
    starts, length = [3, 8, 12.5, 40, 58.5, 70], len(speech()) / RATE
    samples = np.random.default_rng(0).normal(0, 0.003, 80 * RATE)
    samples[20 * RATE : 30 * RATE] *= 30
    for start in starts:
        samples[round(start * RATE) :][: len(speech())] += speech()
    write_wav(tmp_path / "audio/long.wav", gain * samples)
    write_wav(tmp_path / "audio/hum.wav", tone(40, 100))
    found = [
        (u.start, u.end) for u in make_data_dir(find_clips(tmp_path / "audio"), tmp_path / "data").utterances
    ]
    np.testing.assert_allclose(found, [(start - 0.2, start + length + 0.2) for start in starts], atol=0.3)
    assert "no speech" in read_table(tmp_path / "data/skipped")["hum"]


def test_two_hours_are_never_held_at_once():
    """Counts what NumPy allocates, which is the same on every machine. The samples alone are 460 MB."""
    block = np.concatenate([tone(4.5), np.zeros(RATE // 2)]).astype(np.float32)
    tracemalloc.start()
    spans = cut(measure((block.copy() for _ in range(1440)), vad=False))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6 and spans[-1][1] == 7200 and all(end % 5 > 4.5 for _, end in spans[:-1])


def test_a_file_comes_in_short_blocks(tmp_path):
    assert max(map(len, stream(write_wav(tmp_path / "a.wav", tone(60))))) < 3 * RATE


def test_too_much_audio_is_refused_from_its_header(tmp_path):
    write_wav(tmp_path / "audio/a.wav", tone(40))
    said = refusal("local/prepare_audio.py", "--max-hours", 0.01, tmp_path / "audio", tmp_path / "data")
    assert "the limit is 0.01" in said and not (tmp_path / "data").exists()


def test_training_on_sound_that_is_no_speech_must_be_asked_for(tmp_path):
    write_wav(tmp_path / "audio/song.wav", tone(70))
    arguments = ["--min-minutes", 1, tmp_path / "audio", tmp_path / "data"]
    assert "pass --vad false" in refusal("local/prepare_audio.py", *arguments)
    run("local/prepare_audio.py", "--vad", "false", *arguments)
    assert validate(tmp_path / "data").minutes > 1


def test_spans_are_slices_of_the_whole(tmp_path):
    path = write_wav(tmp_path / "a.wav", np.random.default_rng(0).uniform(-0.5, 0.5, 20 * RATE))
    spans, samples = [(0.5, 6), (1, 2), (15, 16.25), (19, 20.004)], whole(path)
    for (start, end), piece in zip(spans, read_spans(path, spans), strict=True):
        np.testing.assert_array_equal(piece, samples[round(start * RATE) : round(end * RATE)])
    np.testing.assert_array_equal(whole(path.read_bytes()), samples)


def test_a_folder_as_people_have_it(tmp_path):
    audio = tmp_path / "audio"
    for name in ["anna/1.wav", "bob/1.WAV", "x.wav", "x.mp3", "-a b%;$(č)|'\".wav", "16/a.wav", "167/a.wav"]:
        write_wav(audio / name, tone(1))
    write_wav(audio / "silent.wav", np.zeros(RATE))
    write_wav(audio / "click.wav", tone(0.03))
    for name, text in {
        "anna/1.txt": "a note",
        "empty.wav": "",
        "._x.wav": "x",
        ".DS_Store": "x",
        "paper.pdf": "%PDF-1.4",
    }.items():
        write(audio / name, text)
    make_data_dir(find_clips(audio), tmp_path / "data")
    data = validate(tmp_path / "data")
    run("local/prepare_audio.py", "--vad", "false", "--nj", 2, audio, tmp_path / "shared out")
    for file in (tmp_path / "data").iterdir():
        assert file.read_bytes() == (tmp_path / "shared out" / file.name).read_bytes()
    assert data.by_speaker() == {
        ".": ["-a%20b%25;$(č)|'\"", "x.mp3", "x.wav"],
        "16": ["16/a"],
        "167": ["167/a"],
        "anna": ["anna/1"],
        "bob": ["bob/1"],
    }
    assert set(read_table(tmp_path / "data/skipped")) == {"silent", "click", "anna/1.txt", "empty", "paper"}
    assert {"silent", "click"} < data.recordings.keys(), (
        "a readable recording gets a line, even without words"
    )


def test_without_the_detector_a_long_recording_is_cut_where_it_is_quiet(tmp_path):
    write_wav(tmp_path / "audio/long.wav", np.tile(np.concatenate([tone(4.5), np.zeros(RATE // 2)]), 20))
    utterances = make_data_dir(find_clips(tmp_path / "audio"), tmp_path / "data", vad=False).utterances
    assert [u.start for u in utterances[1:]] == [u.end for u in utterances[:-1]]
    assert (utterances[0].start, utterances[-1].end) == (0, 100)
    assert all(u.end % 5 > 4.5 and u.end - u.start <= 12 for u in utterances[:-1])


@pytest.fixture
def data_dir(tmp_path):
    wav = write_wav(tmp_path / "a.wav", tone(2))
    files = {
        "wav.scp": f"r {wav}",
        "segments": "u r 0 1\nv\tr  1 -1",
        "utt2spk": "u s\nv s",
        "spk2utt": "s u v",
    }
    for name, text in files.items():
        write(tmp_path / name, text)
    return tmp_path


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("utt2spk", "v s\nu s", "LC_ALL=C sort"),
        ("utt2spk", "u s", "v is in only one"),
        ("utt2spk", "u s\nu s", "line 2.*repeated"),
        ("spk2utt", "s u", "disagrees"),
        ("segments", "u r 1 0.5\nv r 1 2", "before the end"),
        ("segments", "u q 0 1\nv r 1 2", "q is not in wav.scp"),
        ("segments", "u r zero 1\nv r 1 2", "utterance recording start end"),
        ("wav.scp", "r /no/such.wav", "no file"),
        ("text", "u hello", "v is in only one"),
    ],
)
def test_faults_in_a_data_directory(data_dir, name, text, message):
    validate(data_dir)
    write(data_dir / name, text)
    with pytest.raises(InputError, match=message):
        validate(data_dir)


def test_segments_end_with_their_recording(data_dir):
    write(data_dir / "segments", "u r 0 2.004\nv r 1 -1\nw r 5 6\nx bad 0 1")
    write(data_dir / "utt2spk", "u s\nv s\nw s\nx s")
    write(data_dir / "wav.scp", "r cat a.wav |\nbad utt2spk")
    found = cut_utterances(from_data_dir(data_dir), vad=False)
    assert [(u.name, u.start, u.end) for u in found.data.utterances] == [("u", 0, 2), ("v", 1, 2)]
    assert "after its recording" in found.skipped["w"] and "not readable" in found.skipped["bad"]


def test_the_validator_script(data_dir):
    run("utils/validate_data_dir.sh", data_dir)
    (data_dir / "utt2spk").unlink()
    assert "utt2spk is missing" in refusal("utils/validate_data_dir.sh", data_dir)
