"""Options that are declared once, and the files of settings that give them."""

import os
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import refusal, run, write

from cribless.acoustic.options import TrainOptions
from cribless.acoustic.train import Example, plan
from cribless.errors import InputError
from cribless.jobs.options import arguments, declared, keywords, read_flags
from cribless.jobs.settings import read_settings, setting_line
from cribless.pipeline.options import Options
from cribless.pipeline.search import search
from cribless.steps.language_models import mix_lms
from cribless.steps.training import train
from cribless.training.options import JobOptions


def given_to_train(*words):
    return keywords(train, read_flags(train, list(map(str, words)))[0])["options"]


def test_flags_and_a_config_reach_the_dataclass(tmp_path):
    assert given_to_train() == JobOptions()
    config = write(tmp_path / "conf", "channel_mask=0.1\nepochs=9\nkeep_output=true\ncopy=(d e)\n")
    flags = ["--epochs", 7, "--epochs=2", "--min_steps", 0, "--copy", "a $b", "--copy", "-c", "--chunks", 3]
    assert given_to_train(*flags, "--config", config, "--init", "") == JobOptions(
        keep_output=True,
        copy=(Path("a $b"), Path("-c")),
        trainer=TrainOptions(epochs=2, channel_mask=0.1, min_steps=0),
        energy=replace(JobOptions().energy, chunks=3),
    )


@pytest.mark.parametrize(("script", "function"), [("steps/train.sh", train), ("run.sh", Options)])
def test_help_lists_every_option_once_with_its_meaning(script, function):
    lines = run(script, "--help").stdout.splitlines()
    for option in declared(function):
        (line,) = (line for line in lines if line.startswith(f"  {option.flag} {option.shown_default}"))
        assert line.endswith(option.meaning)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--epoch", 2], "--epoch is not an option"),
        (["--time-mask", "x"], "--time-mask takes a number"),
        (["--epochs", 0], "at least 1, not '0'"),
        (["--muon", "yes"], "true or false"),
        (["--engine", "k2"], "builtin or kaldi"),
        (["--device", "gpu"], "cpu, cuda, cuda:N or mps"),
        (["--seed"], "needs a value"),
        (["--config", "absent"], "no file absent"),
    ],
)
def test_a_wrong_option_is_refused(words, message):
    with pytest.raises(InputError, match=message):
        given_to_train(*words)


def test_a_step_with_too_few_arguments_says_so_once():
    said = refusal("steps/train_lm.sh", "text")
    assert said == "train_lm.sh: error: give <text> <folder> after the options. See --help.\n"


def test_a_sequence_takes_the_spare_arguments_and_a_term_may_look_like_an_option():
    assert arguments(mix_lms, ["a", "b", "c"]) == [[Path("a"), Path("b")], Path("c")]
    given, others = read_flags(search, ["--elan", "e", "out", "word", "--terms"])
    assert (given, arguments(search, others)) == ({"elan": ["e"]}, [Path("out"), "word", "--terms"])


def as_bash_reads(path):
    script = 'source "$0"; for v in "${a[@]}" = "${b[@]}"; do printf "%s\\0" "$v"; done'
    printed = subprocess.run(["bash", "-c", script, path], capture_output=True, check=True).stdout
    return os.fsdecode(printed).split("\0")[:-1]


def as_we_read(path):
    settings = read_settings(path)
    return [*settings["a"], "=", *settings["b"]]


@pytest.mark.parametrize(
    "text",
    [
        "a=x  # why\nb=\n",
        "a=x\na+=' y'\nb=()\n",
        'export a=\'$x "y"\'; b="$a ${HOME}/\\$z \\a"\n',
        "a=~/x\\ y\nb=( one 'two 2'  # first\n  \\\n three#3 )\nb+=(four)\n",
        "a=$'\\304\\215 \\n'x$UNSET_NAME\nb=(/usr/bi* '/usr/bi*' /no/such*)",
    ],
)
def test_settings_are_read_as_bash_reads_them(tmp_path, text):
    assert as_we_read(path := write(tmp_path / "conf", text)) == as_bash_reads(path)


@pytest.mark.parametrize("seed", range(5))
def test_any_words_are_written_so_that_bash_and_we_read_them_back(tmp_path, seed):
    random, signs = np.random.default_rng(seed), list(" '\"\\$`()#*~;|\n\t=č\udcffa")
    one, *many = ("".join(random.choice(signs, random.integers(1, 9))) for _ in range(12))
    path = write(tmp_path / "conf", f"{setting_line('a', [one], False)}\n{setting_line('b', many, True)}\n")
    assert as_we_read(path) == as_bash_reads(path) == [one, "=", *many]


@pytest.mark.parametrize("line", ["a=$(touch ran)", 'a="`touch ran`"', "touch ran", "a=b c", "a = b", "a='b"])
def test_what_is_no_setting_is_refused_and_never_run(tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="conf, line 2: write name=value"):
        read_settings(write(tmp_path / "conf", f"# first\n{line}\n"))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_settings_as_windows_saves_them(tmp_path, encoding, newline):
    (path := tmp_path / "conf").write_text("# č\nepochs=5\nnme=b\n", encoding, newline=newline)
    assert read_settings(path) == {"epochs": ["5"], "nme": ["b"]}
    with pytest.raises(InputError, match="line 3: nme is not an option"):
        given_to_train("--config", path)


@pytest.mark.parametrize(("min_steps", "epochs"), [(0, 2), (20, 2), (45, 5)])
def test_min_steps_adds_epochs_and_says_so(min_steps, epochs, caplog):
    options = TrainOptions(epochs=2, batch_seconds=1.0, min_steps=min_steps)
    with caplog.at_level("INFO", "cribless"):
        assert len(plan([Example(100, None, None)] * 10, 0.01, options, np.random.default_rng(0))) == epochs
    assert ("--min-steps 45" in caplog.text) == (epochs > 2)
