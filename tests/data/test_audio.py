import math

import numpy as np
import pytest
from helpers import RATE, refusal, run, tone, write, write_wav

from cribless.data.audio import open_source, read_spans
from cribless.data.clips import find_clips, make_data_dir
from cribless.data.datadir import validate
from cribless.data.textfile import read_table
from cribless.errors import InputError


def whole(source):
    return next(read_spans(source, [(0, math.inf)]))


@pytest.mark.parametrize(
    ("rate", "channels"), [(8000, [1]), (44100, [1, 1]), (48000, [1, -1]), (22050, [0, 2])]
)
def test_any_rate_and_channels_give_the_sound(tmp_path, rate, channels):
    samples = whole(write_wav(tmp_path / "a.wav", np.outer(tone(3, rate=rate), channels), rate))
    np.testing.assert_allclose(samples[200:-200], tone(3)[200:-200], atol=0.01)


def test_spans_are_slices_of_the_whole(tmp_path):
    path = write_wav(tmp_path / "a.wav", np.random.default_rng(0).uniform(-0.5, 0.5, 20 * RATE))
    spans, samples = [(0.5, 6), (1, 2), (15, 16.25), (19, 20.004)], whole(path)
    for (start, end), piece in zip(spans, read_spans(path, spans), strict=True):
        np.testing.assert_array_equal(piece, samples[round(start * RATE) : round(end * RATE)])
    np.testing.assert_array_equal(whole(open_source(f"cat '{path}' |")), samples)


def test_a_folder_as_people_have_it(tmp_path):
    audio = tmp_path / "audio"
    for name in ["anna/1.wav", "bob/1.WAV", "x.wav", "x.mp3", "-a b%;$(č).wav", "16/a.wav", "167/a.wav"]:
        write_wav(audio / name, tone(1))
    write_wav(audio / "silent.wav", np.zeros(RATE))
    write_wav(audio / "click.wav", tone(0.03))
    for name, text in {
        "anna/1.txt": "a note",
        "empty.wav": "",
        "._x.wav": "x",
        "paper.pdf": "%PDF-1.4",
    }.items():
        write(audio / name, text)
    make_data_dir(find_clips(audio), tmp_path / "data")
    data = validate(tmp_path / "data")
    assert data.by_speaker() == {
        ".": ["-a%20b%25;$(č)", "x.mp3", "x.wav"],
        "16": ["16/a"],
        "167": ["167/a"],
        "anna": ["anna/1"],
        "bob": ["bob/1"],
    }
    assert set(read_table(tmp_path / "data/skipped")) == {"silent", "click", "anna/1.txt", "empty", "paper"}
    assert {"silent", "click"} < data.recordings.keys(), (
        "a readable recording gets a line, even without words"
    )


def test_a_long_recording_is_cut_in_its_pauses(tmp_path):
    write_wav(tmp_path / "audio/long.wav", np.tile(np.concatenate([tone(4.5), np.zeros(RATE // 2)]), 20))
    utterances = make_data_dir(find_clips(tmp_path / "audio"), tmp_path / "data").utterances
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


def test_the_validator_script(data_dir):
    run("utils/validate_data_dir.sh", data_dir)
    (data_dir / "utt2spk").unlink()
    assert "utt2spk is missing" in refusal("utils/validate_data_dir.sh", data_dir)
