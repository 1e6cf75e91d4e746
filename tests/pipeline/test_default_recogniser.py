"""Which phone recogniser the main job takes. No test here needs an encoder's weights."""

import logging
import os
import shutil
from functools import partial

import numpy as np
import pytest
from helpers import ROOT, TINY_MODEL, Language, tone, write, write_wav

from cribless.errors import InputError
from cribless.features import extract
from cribless.features.batches import Extractor
from cribless.features.frontend import FrontEnd
from cribless.jobs.options import given_by
from cribless.pipeline import stages, workdir
from cribless.pipeline.options import Options
from cribless.text.textfile import read_transcripts

DEFAULT, WHISPER, ENGLISH = (ROOT / "models" / name for name in ("w2v-bert-16", "multilingual", "universal"))
# What the release c60a6b5 wrote for its defaults, from another folder than ours.
DESCRIPTION = """format_version=1
text=( '{home}/text' )
audio='{home}/audio'
transcripts=''
tune_share=0.1
init=spelling
universal=/opt/cribless/models/multilingual
settings=\\ 8\\ 6.0\\ 3\\ 6\\ 150\\ false\\ 0
"""


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The current folder, with the inputs. No shell has said where the recipes are."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CRIBLESS_ROOT", raising=False)
    (tmp_path / "audio").mkdir()
    write(tmp_path / "text", "\n".join(map(" ".join, Language(1).sentences(300))))
    return tmp_path


@pytest.fixture
def stored(home):
    """As much of the release's work directory as says how it was made."""
    write(home / "work/data/inputs.conf", DESCRIPTION.format(home=home))
    give_features(home, WHISPER)
    return home / "work"


def give_features(home, model):
    (folder := home / "work/feats/train").mkdir(parents=True, exist_ok=True)
    shutil.copy(model / "frontend.json", folder)
    write(folder / ".done", '{"format_version": 1, "inputs": "0", "outputs": ["frontend.json"]}')


def options(**more):
    return Options.parsed(
        given_by(Options, {"audio": "audio", "text": "text", "work_dir": "work", "nj": 1, **more})
    )


def opened(**more):
    with workdir.opened(options(**more)) as work:
        return work


def test_a_new_run_hears_phones_through_w2v_bert(home, monkeypatch):
    def noise(samples):
        return np.random.default_rng(0).normal(size=(len(samples) // 320, 1024)).astype(np.float32)

    monkeypatch.setenv("CRIBLESS_CACHE", str(home / "cache"))
    monkeypatch.setattr(extract, "_loaded", {})
    monkeypatch.setattr(FrontEnd, "download", lambda _: None, raising=False)
    monkeypatch.setattr(FrontEnd, "extractor", lambda _: Extractor(partial(map, noise)))
    write_wav(home / "audio/long.wav", tone(125))
    work = stages.run(options(vad=False, init="none", stop_stage=3))
    assert FrontEnd.load(work / "feats/train").encoder == "facebook/w2v-bert-2.0"
    assert read_transcripts(work / "exp/universal/decode_train/text")


def test_the_fast_settings_are_found_from_any_folder(home):
    (home / "models/multilingual").mkdir(parents=True)
    assert opened(config="conf/fast.conf").universal == WHISPER


def test_a_users_own_settings_win_over_the_shipped_ones(home):
    write(home / "conf/fast.conf", "rounds=3\n")
    assert (options(config="conf/fast.conf").rounds, opened(config="conf/fast.conf").universal) == (
        3,
        DEFAULT,
    )


@pytest.mark.parametrize("config", ["conf/absent.conf", "cmd.sh"])
def test_nothing_else_is_looked_for_in_the_recipes(home, config):
    with pytest.raises(InputError, match=f"there is no file {config}"):
        options(config=config)


@pytest.mark.parametrize("stage", [1, 2, 6])
@pytest.mark.parametrize("earlier", [WHISPER, ENGLISH], ids=os.path.basename)
def test_features_of_an_earlier_default_keep_it(home, caplog, earlier, stage):
    give_features(home, earlier)
    with caplog.at_level(logging.INFO, "cribless"):
        assert opened(stage=stage).universal == earlier
    assert f"--universal {DEFAULT}" in caplog.text


@pytest.mark.parametrize("model", [DEFAULT, TINY_MODEL], ids=os.path.basename)
def test_other_features_get_the_default(home, caplog, model):
    give_features(home, model)
    with caplog.at_level(logging.INFO, "cribless"):
        assert opened().universal == DEFAULT
    assert "--universal" not in caplog.text


@pytest.mark.parametrize("more", [{}, {"config": "conf/fast.conf"}, {"transcripts": "text"}], ids=str)
def test_the_releases_work_directory_keeps_its_recogniser_and_its_stamps(stored, more):
    work = opened(**more)
    assert work.universal == WHISPER
    assert work.once.options_from


def test_first_transcripts_reach_the_single_steps(stored):
    opened(transcripts="text")
    assert workdir.described(stored)["transcripts"] == [str(stored.parent / "text")]


@pytest.mark.parametrize("was_run_again", [False, True])
def test_a_single_step_keeps_the_releases_recogniser(stored, was_run_again):
    if was_run_again:
        opened(rounds=3)
    with workdir.opened(Options.parsed(workdir.described(stored)), describes=False) as work:
        assert work.universal == WHISPER


def test_naming_the_new_default_voids_the_releases_stamps(stored):
    work = opened(universal=DEFAULT)
    assert work.universal == DEFAULT
    assert work.once.options_from is None


@pytest.mark.parametrize(
    ("more", "order"),
    [
        ({}, 10),
        ({"config": "conf/fast.conf"}, 0),
        ({"universal": TINY_MODEL}, 0),
        ({"pieces": 500}, 0),
        ({"word_counts": "text"}, 0),
        ({"letter_order": 0}, 0),
        ({"config": "conf/fast.conf", "letter_order": 6}, 6),
    ],
    ids=str,
)
def test_which_runs_have_a_model_of_letters(home, more, order):
    assert opened(**more).letter_order == order


def test_a_corpus_that_gives_no_lengths_is_refused(home):
    tables = {"wav.scp": f"a {write_wav(home / 'a.wav', tone(1))}", "utt2spk": "a s", "spk2utt": "s a"}
    for name, line in tables.items():
        write(home / "corpus/train" / name, line)
    with pytest.raises(InputError, match="does not say how long"):
        stages.run(options(audio=[], corpus="corpus", init="none", stop_stage=1))
