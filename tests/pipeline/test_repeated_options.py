"""Options that are given twice."""

import pytest
from helpers import TINY_MODEL, Language, tone, write, write_wav

from cribless.corrections.correction import read_corrections
from cribless.data.clips import find_audio
from cribless.data.datadir import read_data_dir
from cribless.pipeline import stages
from cribless.pipeline.shell import read_options


@pytest.fixture
def places(tmp_path):
    """Two folders with the same names in them."""
    for day in ("monday", "tuesday"):
        for name in ("story", "anna/song"):
            write_wav(tmp_path / day / f"{name}.wav", tone(1))
    return tmp_path / "monday", tmp_path / "tuesday"


def segmented(folder, file, name, times):
    write(folder / "wav.scp", f"story {file}\n")
    write(folder / "segments", f"{name} story {times}\n")
    write(folder / "utt2spk", f"{name} bo\n")
    return folder


def test_the_same_names_in_two_folders_stay_apart(places):
    data = find_audio(places).data
    assert len(set(data.recordings.values())) == 4
    assert data.by_speaker() == {
        ".": ["story"],
        "anna": ["anna/song"],
        "tuesday/.": ["tuesday/story"],
        "tuesday/anna": ["tuesday/anna/song"],
    }


def test_a_file_that_is_given_twice_counts_once(places):
    monday = places[0]
    assert find_audio([monday, monday, monday / "anna", monday / "story.wav"]) == find_audio([monday])


def test_a_data_directory_joins_a_folder(places, tmp_path):
    data = find_audio([places[0], segmented(tmp_path / "kaldi", places[1] / "story.wav", "a", "0 0.5")]).data
    assert data.recordings["kaldi/story"] == str(places[1] / "story.wav")
    assert [(u.name, u.speaker, u.end) for u in data.by_recording()["kaldi/story"]] == [("a", "bo", 0.5)]


def test_two_data_directories_may_each_have_a_part_of_one_recording(places, tmp_path):
    parts = {"train": "0 0.5", "dev": "0.5 1", "again": "0 0.5"}
    data = find_audio([segmented(tmp_path / n, places[0] / "story.wav", n, parts[n]) for n in parts]).data
    assert [(u.name, u.recording) for u in data.utterances] == [("train", "story"), ("dev", "story")]


def test_the_main_job_uses_all_its_audio_and_transcripts_and_the_last_of_any_other_option(tmp_path):
    text = write(tmp_path / "text", "\n".join(map(" ".join, Language(1).sentences(300))))
    words = ["--text", text, "--universal", TINY_MODEL, "--vad", "false", "--init", "none", "--nj", 1]
    for name in ("first", "second"):
        write_wav(tmp_path / name / f"{name}.wav", tone(3))
        write_wav(tmp_path / name / "long.wav", tone(65))
        transcript = write(tmp_path / f"{name}.txt", "kala mi\n")
        words += [
            "--audio",
            tmp_path / name,
            "--transcripts",
            transcript,
            "--work-dir",
            tmp_path / f"{name}-work",
        ]
    work = stages.run(read_options("run", list(map(str, [*words, "--stop-stage", 1]))))
    assert work == tmp_path / "second-work"
    assert read_data_dir(work / "data/train").recordings.keys() == {"first", "second", "long", "second/long"}
    assert {c.recording for c in read_corrections(work / "data/corrections/corrections.json")} == {
        "first",
        "second",
    }
