"""No command in a data directory runs unless the user allows it."""

import shutil
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import pytest
from helpers import TINY_MODEL, Language, refusal, run, tone, write, write_wav

import cribless
from cribless.annotations.tiers import Passage, Transcript
from cribless.data.wav_scp import open_source, read_wav_scp
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.jobs.launch import Jobs
from cribless.pipeline import publishing
from cribless.report.sound import make_passage_sounds
from cribless.steps.features import make_features
from cribless.steps.inputs import prepare_audio
from cribless.steps.listeners import cut_clips

JOBS, REFUSED = Jobs(nj=1), r"touch .*ran.* is a command.*--allow-commands true"
STEPS = {
    "prepare_audio": lambda data, out: prepare_audio([data], out, vad=False, jobs=JOBS),
    "make_features": lambda data, out: make_features(data, out, encoder="mfcc", jobs=JOBS),
    "make_sounds": lambda data, out: publishing.make_sounds(data, out, jobs=JOBS),
    "cut_clips": lambda data, out: cut_clips(data, out, jobs=JOBS),
    "transcribe": lambda data, out: cribless.transcribe(TINY_MODEL, data, out, vad=False, nj=1),
}


def data_dir(folder, entry):
    write(folder / "wav.scp", f"story {entry}\n")
    write(folder / "utt2spk", "story anna\n")
    write(folder / "reco2dur", "story 1.0\n")
    return folder


@pytest.fixture
def piped(tmp_path):
    """A data directory whose command leaves the file `ran`."""
    audio, ran = write_wav(tmp_path / "story.wav", Language(1).speak(["kala", "mi"])[0]), tmp_path / "ran"
    entry = f"touch {ran}; cat {audio} |"
    return SimpleNamespace(data=data_dir(tmp_path / "data", entry), ran=ran, entry=entry, audio=audio)


@pytest.mark.parametrize("step", STEPS)
def test_a_step_runs_a_command_only_if_that_is_allowed(step, piped, tmp_path):
    with pytest.raises(InputError, match=REFUSED):
        STEPS[step](piped.data, tmp_path / "out")
    assert not piped.ran.exists()
    with Jobs(allow_commands=True).session():
        STEPS[step](piped.data, tmp_path / "out")
    assert piped.ran.exists()


def test_an_earlier_runs_permission_does_not_last(piped, tmp_path):
    out = tmp_path / "out"
    cribless.transcribe(TINY_MODEL, piped.data, out, vad=False, nj=1, allow_commands=True)
    piped.ran.unlink()
    (out / "report.html").unlink()
    cribless.transcribe(TINY_MODEL, write_wav(tmp_path / "other.wav", tone(1)), out, vad=False, nj=1)
    assert not piped.ran.exists()


def test_the_report_goes_without_the_sound_of_a_command(piped):
    assert not make_passage_sounds([Transcript("story", piped.entry, 1.0, [Passage(0.0, 1.0, "kala")])])
    assert not piped.ran.exists()


def test_a_job_of_another_runner_gets_the_permission_only_if_it_was_given(piped, tmp_path):
    jobs = Jobs(nj=1, cmd="run.py --mem 1G")
    with pytest.raises(InputError):
        jobs.run(tmp_path / "job.log", partial(open_source, piped.entry))
    assert "--allow-commands true" in (tmp_path / "job.log").read_text() and not piped.ran.exists()
    with replace(jobs, allow_commands=True).session():
        jobs.run(tmp_path / "job.log", partial(open_source, piped.entry))
    assert piped.ran.exists()


def test_a_work_directory_cannot_allow_its_own_commands(piped, tmp_path):
    work = tmp_path / "work"
    shutil.copytree(piped.data, work / "data/train")
    settings = f"format_version=1\ntext=(text)\naudio={piped.data}\nallow_commands=true\n"
    write(work / "data/inputs.conf", settings + 'settings="64 8 6 3 6 150 false 0"\n')
    assert "--allow-commands true" in refusal("steps/make_sounds.sh", work)
    assert not piped.ran.exists()


@pytest.mark.parametrize("form", ["touch {} |", "touch {} |:12", "touch {} |[0:3]", "touch {} | :1[0:3,0:3]"])
def test_a_command_in_feats_scp_never_runs(form, piped, tmp_path):
    make_features(
        data_dir(tmp_path / "plain", piped.audio), feats := tmp_path / "feats", encoder="mfcc", jobs=JOBS
    )
    write(feats / "feats.scp", f"story {form.format(piped.ran)}\n")
    with pytest.raises(InputError, match="has the command"):
        FeatureStore(feats).frames("story")
    assert not piped.ran.exists()


def test_an_export_for_kaldi_needs_the_option_for_a_command_and_its_own_result_needs_none(piped, tmp_path):
    out = tmp_path / "for kaldi"
    assert "--allow-commands true" in refusal("steps/export_kaldi_data.sh", piped.data, out)
    assert not piped.ran.exists()
    run("steps/export_kaldi_data.sh", "--allow-commands", "true", piped.data, out)
    assert (out / "wav.scp").read_text().endswith("|\n")
    STEPS["prepare_audio"](out, tmp_path / "back")
    assert read_wav_scp(tmp_path / "back").keys() == {"story"}


@pytest.mark.parametrize(
    "form",
    [
        "ffmpeg -threads 1 -i {} -ar 16000 -map_channel 0.0.0  -f wav -threads 1 pipe:1 |",
        "sph2pipe {} -f wav -c 1 -p | ffmpeg -threads 1 -i pipe:0 -ar 16000 -f wav -threads 1 pipe:1 |",
    ],
)
def test_lhotses_conversions_need_no_option(form, piped, tmp_path):
    STEPS["prepare_audio"](data_dir(tmp_path / "lhotse", form.format(piped.audio)), tmp_path / "out")
    assert read_wav_scp(tmp_path / "out") == {"story": str(piped.audio)}
