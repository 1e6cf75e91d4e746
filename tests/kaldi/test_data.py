"""Data directories that Kaldi's programs read."""

import shlex

import numpy as np
import pytest
from helpers import refusal, tone, write, write_audio, write_wav
from kaldi_page import follow

from cribless.data.datadir import Utterance, read_data_dir, validate
from cribless.errors import InputError
from cribless.features.extract import utterance_samples
from cribless.kaldi import data as export
from cribless.text.textfile import read_table


@pytest.fixture(scope="module")
def home(kaldi, tmp_path_factory):
    home, sound = (
        tmp_path_factory.mktemp("it's | ሰ"),
        tone(2) + np.random.default_rng(0).normal(0, 0.05, 32000),
    )
    source = home / "mine/data/train"
    entries = {
        "opus": write_audio(home / "a $b.opus", sound, "libopus", 48000),
        "mp3/ř": write_audio(home / "b.mp3", sound, "libmp3lame", 44100, "stereo"),
        "stereo": write_wav(home / "c.wav", np.column_stack([sound, -sound])),
        "plain": write_wav(home / "d:1.wav", sound).relative_to(home),
        "command": f"cat {shlex.quote(str(write_wav(home / 'e.wav', sound, 8000)))} |",
        "unused": home / "missing.wav",
    }
    write(source / "wav.scp", "".join(f"{name} {entry}\n" for name, entry in entries.items()))
    segments = "1 opus 0.5 1.25\n2 opus 1.25 9\n3 mp3/ř 0 -1\n4 stereo 1 2\n5 plain 0 1\n6 command 1 -1\n"
    write(source / "segments", f"{segments}short plain 1 1.05\nlate plain 5 6\n")
    write(source / "utt2spk", "1 žofie\n2 anna\n3 žofie\n4 anna\n5 bob\n6 anna\nshort bob\nlate bob\n")
    write(source / "text", "1 $(one) 'dvě'\n2 b\n3 c\n4 d\n5 e\n6\nshort g\nlate h\n")
    follow("Data directories for Kaldi", home, {"export_kaldi_data.sh": "export_kaldi_data.sh --nj 2"})
    return home


def test_kaldi_hears_what_we_do(kaldi, home):
    source = export.read_source(home / "mine/data/train", home)
    samples, folder = dict(utterance_samples(source, source.utterances)), home / "kaldi/data"
    former = read_table(folder / "utt2orig")
    write(folder / "cut.scp", "".join(f"{name} {former[name]}.wav\n" for name in former))
    kaldi.run(["extract-segments", "scp:wav.scp", "segments", "scp:cut.scp"], cwd=folder)
    lengths = kaldi.run(["feat-to-len", "ark:../mfcc.ark", "ark,t:-"], cwd=folder).decode().splitlines()
    assert len(lengths) == 6
    for name, frames in map(str.split, lengths):
        theirs = np.frombuffer((folder / f"{former[name]}.wav").read_bytes()[44:], "<i2")
        assert (theirs == (samples[former[name]] * 32768).round()).all()
        assert int(frames) == 1 + (len(theirs) - 400) // 160


def test_the_lengths_are_those_of_wav_to_duration(kaldi, home):
    folder = home / "kaldi/data"
    whole = kaldi.run(["wav-to-duration", "scp:wav.scp", "ark,t:-"], cwd=folder)
    cut = ["extract-segments", "scp:wav.scp", "segments", "ark:-"]
    parts = kaldi.run(cut, ["wav-to-duration", "--read-entire-file", "ark:-", "ark,t:-"], cwd=folder)
    for printed, table in ((whole, "reco2dur"), (parts, "utt2dur")):
        theirs = {name: float(seconds) for name, seconds in map(str.split, printed.decode().splitlines())}
        assert {n: float(s) for n, s in read_table(folder / table).items()} == pytest.approx(
            theirs, abs=0.001
        )


def test_the_tables_sort_by_speaker_and_say_what_was_left_out(home):
    folder = home / "kaldi/data"
    assert list(read_table(folder / "utt2spk")) == [
        "anna-2",
        "anna-4",
        "anna-6",
        "bob-5",
        "žofie-1",
        "žofie-3",
    ]
    assert validate(folder).text["žofie-1"] == ["$(one)", "'dvě'"]
    assert list(read_table(folder / "skipped")) == ["late", "short"]
    assert len(list(folder.glob("wav/*.wav"))) == 4 and "unused" not in read_table(folder / "wav.scp")


@pytest.mark.parametrize(
    ("speakers", "names"),
    [({"a1": "a", "b1": "b"}, ["a1", "b1"]), ({"z": "a", "y": "a-b"}, ["1-z", "2-y"])],
)
def test_names_change_only_as_much_as_the_order_needs(speakers, names):
    utterances = [Utterance(name, name, speaker) for name, speaker in speakers.items()]
    assert list(export.ordered_names(utterances).values()) == names


def test_a_cut_off_wav_is_rewritten_and_no_transcripts_give_no_text(tmp_path):
    wav = write_wav(tmp_path / "a.wav", tone(2))
    wav.write_bytes(wav.read_bytes()[: 44 + 32000])
    write(tmp_path / "wav.scp", f"a {wav}\n")
    write(tmp_path / "utt2spk", "a a\n")
    data = export.read_source(tmp_path, tmp_path / "out")
    export.convert("a", str(wav), tmp_path / "out")
    export.write_tables(data, tmp_path / "out")
    assert read_data_dir(tmp_path / "out").seconds == {"a": 1.0} and not (tmp_path / "out/text").exists()


def test_bad_input_is_refused_before_anything_is_written(tmp_path):
    write(tmp_path / "wav.scp", f"a touch {tmp_path}/ran |\n")
    write(tmp_path / "utt2spk", "a a\n")
    step = ["steps/export_kaldi_data.sh", "--allow-commands", "false", tmp_path, tmp_path / "out"]
    assert "is a command" in refusal(*step) and not (tmp_path / "ran").exists()
    with pytest.raises(InputError, match="is the input too"):
        export.read_source(tmp_path, tmp_path)
    write(tmp_path / "utt2spk", "a b\x07\n")
    with pytest.raises(InputError, match="control characters"):
        export.read_source(tmp_path, tmp_path / "out")
